// What the settlement page's parts read, and the controls that choose it.

import { el, show, words } from "../../lib/dom.js";
import { stepper } from "../../lib/pickers.js";
import { badge, panel } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { clockTime, dayOf, isDay, periodsOf } from "../../lib/time.js";

const TONES = {
  accepted: "good",
  paid: "good",
  upheld: "good",
  covered: "good",
  done: "good",
  contested: "warning",
  to_be_corrected: "warning",
  provisional: "warning",
  draft: "warning",
  overdue: "critical",
  exceeded: "critical",
};

const byParticipant = { key: (value) => `${value.interval}/${value.participant}` };
const byParty = { key: (value) => `${value.run}/${value.kind}/${value.party}` };

/** Lists are null while they load. `party` is whose day is shown: the viewer's own, or an operator's choice. */
export function viewOf(page) {
  const day = page.day();
  const month = day.slice(0, 7);
  const listed = ({ items, loaded }) => (loaded ? items : null);
  const ofMonth = (topic, options = byParty) => listed(page.live(topic, { month }, options));
  const register = page.seesAll && page.live("brp-register", {}, { key: (brp) => brp.code, at: () => 0 });
  const notes = ofMonth("settlement-notes");
  const parties = [...new Set([...(register.items ?? []).map((brp) => brp.code), ...(notes ?? []).map((note) => note.party)])].sort();
  const party = page.viewer.participant ?? page.param("party") ?? parties[0];
  const lastRun = Math.max(0, ...(notes ?? []).map((note) => note.run));
  const lastBinding = Math.max(0, ...(notes ?? []).filter((note) => note.contest_until).map((note) => note.run));
  const run = Number(page.param("run")) || lastBinding || lastRun;
  return {
    day,
    month,
    party,
    parties,
    run,
    lastRun,
    ofMonth,
    periods: periodsOf(day),
    notes: notes?.filter((note) => note.run === run) ?? null,
    prices: listed(page.live("final-prices", { day }, { key: (price) => price.interval })),
    ofParty: (topic) => (party ? listed(page.live(topic, { day, participant: party }, byParticipant)) : []),
  };
}

export function monthPicker(page) {
  const current = () => page.day().slice(0, 7);
  const pick = (month) => isDay(`${month}-01`) && page.go({ day: `${month}-01`, run: null });
  const input = el("input", { type: "month", min: "2000-01", max: "2099-12", onchange: () => pick(input.value) });
  const step = (count) => {
    const [year, month] = current().split("-").map(Number);
    pick(new Date(Date.UTC(year, month - 1 + count)).toISOString().slice(0, 7));
  };
  return stepper("Month", input, step, current);
}

export function partyPicker(page) {
  const control = el("select", { "aria-label": "Party", onchange: () => page.go({ party: control.value }) });
  return Object.assign(control, {
    update({ parties, party }) {
      show(control, [...new Set([...parties, party ?? "–"])].map((code) => el("option", { value: code }, code)));
      control.value = party ?? "–";
    },
  });
}

/** A panel of one table. `noteOf(rows, view)` is the line beside its title. */
export function listPanel({ title, span = 6, tools, below = [], empty, columns, rowsOf, noteOf }) {
  const list = table({ label: title, empty, columns });
  const element = panel({ title, span, tools }, list, ...below);
  return {
    element,
    render(view) {
      const rows = rowsOf(view);
      list.update(rows);
      show(element.note, rows && noteOf?.(rows, view));
    },
  };
}

export const text = (title, name) => ({ title, value: (row) => row[name] });
export const number = (title, name) => ({ title, numeric: true, value: (row) => row[name] });
export const time = (title, name) => ({ title, value: (row) => row[name] && `${dayOf(row[name])} ${clockTime(row[name])}` });
export const status = { title: "Status", value: (row) => badge(words(row.status), TONES[row.status]) };

/** An operator's tables say whose each row is. */
export function whose(page, name = "party") {
  return page.seesAll ? [text("Party", name)] : [];
}

/** The outcome of sending a message, in words. */
export async function outcomeOf(sending) {
  try {
    const [ack] = await sending;
    if (!ack) return "Stored, and not yet answered";
    return ack.status === "accepted" ? `Accepted${ack.detail ? `: ${ack.detail}` : ""}` : `Refused: ${ack.detail}`;
  } catch (error) {
    if (error.passing) return `Not confirmed: ${error.message}. It may have arrived: look before sending it again.`;
    return `Not sent: ${error.message}`;
  }
}
