// The aFRR band and each dispatch message of an explanation, with the offers that it took and skipped.

import { el, show, words } from "../../lib/dom.js";
import { decimal } from "../../lib/numbers.js";
import { badge } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { clockTime } from "../../lib/time.js";
import { DIRECTION_COLUMN, numberColumn, PRODUCTS } from "./topics.js";

const TONES = { taken: "good", skipped: "plain", cancelled: "warning", revoked: "warning" };

const COLUMNS = [
  { title: "Unit", value: (line) => line.unit ?? "undisclosed" },
  DIRECTION_COLUMN,
  numberColumn("lei/MWh", "price"),
  numberColumn("MW", "mw"),
  { title: "Outcome", value: (line) => badge(line.fate, TONES[line.fate]) },
  { title: "Why", value: (line) => words(line.reason) },
];

export function selectionList() {
  const element = el("div", { class: "selections" });
  let entries = new Map();
  return Object.assign(element, {
    update({ interval, band, decisions, reasons }) {
      const parts = decisions.map((decision, index) => [`${interval} ${index}`, heading(decision), decision]);
      if (band)
        parts.unshift([
          `${interval} band`,
          `aFRR band: ${decimal(band.selected_mw)} of ${decimal(band.required_mw)} MW`,
          band,
        ]);
      // Entries are kept, so that one that the viewer has opened stays open.
      entries = new Map(parts.map(([key]) => [key, entries.get(key) ?? entry()]));
      for (const [key, text, part] of parts) entries.get(key).update(text, part, reasons);
      const wanted = [...entries.values()];
      if (wanted.length === 0)
        show(element, el("p", { class: "note" }, "None to show. Others' offers are disclosed when the interval ends."));
      else if (
        wanted.some((each, index) => element.children[index] !== each) ||
        element.children.length > wanted.length
      ) {
        element.replaceChildren(...wanted);
      }
    },
  });
}

function heading({ time_mark, message, id, product, direction, requested_mw, taken_mw, status, reason }) {
  const what = [clockTime(time_mark, { seconds: true }), PRODUCTS[product], direction, words(message)]
    .filter(Boolean)
    .join(" ");
  const taken = `${decimal(taken_mw)}${requested_mw === null ? "" : ` of ${decimal(requested_mw)}`} MW taken`;
  const amount = message !== "revocation" ? taken : requested_mw === null ? "all of it" : `${decimal(requested_mw)} MW`;
  return [
    `${what}: `,
    status === "accepted" ? amount : badge(`rejected, ${words(reason)}`, "critical"),
    id && el("span", { class: "note" }, ` ${id}`),
  ];
}

function entry() {
  const [summary, detail, key] = [el("summary"), el("p"), el("div", { class: "note" })];
  const list = table({ label: "Offers", empty: "No offers", columns: COLUMNS });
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
