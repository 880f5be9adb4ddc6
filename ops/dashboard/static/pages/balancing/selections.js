// The aFRR band and each dispatch message of an explanation, with the offers that it took and skipped; and under the
// terms of 2024, where each product's bids stand after them all.

import { el, show, words } from "../../lib/dom.js";
import { decimal, sum } from "../../lib/numbers.js";
import { badge } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { clockTime } from "../../lib/time.js";
import { BID_COLUMN, DIRECTION_COLUMN, numberColumn, PRODUCTS, TRADED } from "./topics.js";

const TONES = { taken: "good", skipped: "plain", cancelled: "warning", revoked: "warning" };

const UNIT = { title: "Unit", value: (line) => line.unit ?? "undisclosed" };
const PAIR = [DIRECTION_COLUMN, numberColumn("lei/MWh", "price"), numberColumn("MW", "mw")];
const fate = (line) => badge(line.fate, TONES[line.fate]);
const fateAndWhy = (line) =>
  el("div", {}, fate(line), ` ${words(line.reason)}`, line.because && el("div", { class: "note" }, line.because));
const COLUMNS = {
  Offers: [UNIT, ...PAIR, { title: "Outcome", value: fate }, { title: "Why", value: (line) => words(line.reason) }],
  Bids: [UNIT, BID_COLUMN, ...PAIR, { title: "Outcome, and why", wraps: true, value: fateAndWhy }],
};

/** What an explanation's lines are of. */
export function offersOrBids(explanation) {
  return explanation.bids ? "Bids" : "Offers";
}

export function selectionList() {
  return entryList(({ band, decisions }) => {
    const parts = decisions.map((decision, index) => [index, heading(decision), decision]);
    if (!band) return parts;
    return [["band", `aFRR band: ${decimal(band.selected_mw)} of ${decimal(band.required_mw)} MW`, band], ...parts];
  });
}

export function fateList() {
  return entryList(({ bids = [] }) =>
    Object.entries(PRODUCTS).flatMap(([product, name]) => {
      const lines = bids.filter((line) => line.product === product);
      const taken = (direction) => {
        const parts = lines.filter((line) => line.fate === "taken" && line.direction === direction);
        return `${decimal(sum(parts.map((line) => line.mw), 3))} MW ${direction}`;
      };
      const detail = product === "afrr" && "What is taken of a bid is the most in any cycle.";
      return lines.length ? [[product, `${name} bids: ${taken("up")} and ${taken("down")} taken`, { lines, detail }]] : [];
    }),
  );
}

/** `partsOf(explanation)` gives the entries, each as [key, heading, { lines, detail }]. */
function entryList(partsOf) {
  const element = el("div", { class: "selections" });
  let entries = new Map();
  return Object.assign(element, {
    update(explanation) {
      const { interval, reasons } = explanation;
      const noun = offersOrBids(explanation);
      const parts = partsOf(explanation).map(([key, ...rest]) => [`${interval} ${noun} ${key}`, ...rest]);
      // Entries are kept, so that one that the viewer has opened stays open.
      entries = new Map(parts.map(([key]) => [key, entries.get(key) ?? entry(noun)]));
      for (const [key, text, part] of parts) entries.get(key).update(text, part, reasons);
      const wanted = [...entries.values()];
      const none = `None to show. Others' ${noun.toLowerCase()} are disclosed when the interval ends.`;
      if (wanted.length === 0) show(element, el("p", { class: "note" }, none));
      else if (
        wanted.some((each, index) => element.children[index] !== each) ||
        element.children.length > wanted.length
      ) {
        element.replaceChildren(...wanted);
      }
    },
  });
}

function heading(decision) {
  const { time_mark, message, id, product, direction, status, reason } = decision;
  const what = [clockTime(time_mark, { seconds: true }), TRADED[product], direction, words(message)]
    .filter(Boolean)
    .join(" ");
  return [
    `${what}: `,
    status === "accepted" ? amount(decision) : badge(`rejected, ${words(reason)}`, "critical"),
    id && el("span", { class: "note" }, ` ${id}`),
  ];
}

function amount({ message, requested_mw: asked, taken_mw: taken, lines, detail }) {
  if (message === "revocation") return asked === null ? "all of it" : `${decimal(asked)} MW`;
  if (message === "bid_filter") return detail ?? "accepted";
  // A demand meets the bids only when it clears, and one that was replaced never does.
  if (message === "demand" && lines.length === 0) {
    return Number(asked) === 0 ? "a withdrawal" : `${decimal(asked)} MW asked for; ${detail ?? "none taken"}`;
  }
  return `${decimal(taken)}${asked === null ? "" : ` of ${decimal(asked)}`} MW taken`;
}

function entry(noun) {
  const [summary, detail, key] = [el("summary"), el("p"), el("div", { class: "note" })];
  const height = noun === "Bids" ? 420 : undefined;
  const list = table({ label: noun, empty: `No ${noun.toLowerCase()}`, columns: COLUMNS[noun], height });
  let lines = [];
  const fill = () => element.open && list.update(lines);
  const element = el("details", { ontoggle: fill }, summary, detail, list, key);
  return Object.assign(element, {
    update(text, part, reasons) {
      lines = part.lines;
      show(summary, text);
      show(detail, part.detail);
      const given = Object.entries(reasons).filter(([reason]) => lines.some((line) => line.reason === reason));
      show(
        key,
        given.map(([reason, meaning]) => el("p", {}, el("b", {}, `${words(reason)}: `), meaning)),
      );
      fill();
    },
  });
}
