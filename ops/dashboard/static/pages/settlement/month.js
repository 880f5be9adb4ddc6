// A month's runs and notes.

import { download, freshId, send, url } from "../../lib/api.js";
import { el, show, words } from "../../lib/dom.js";
import { decimal, sum } from "../../lib/numbers.js";
import { button, field, select, tile, tiles } from "../../lib/pieces.js";
import { INTERVAL, ms } from "../../lib/time.js";
import { reserveOf, RESERVES } from "../reserves/view.js";
import { listPanel, number, outcomeOf, status, text, time, whose } from "./view.js";

export const KINDS = { brp: "BRP", bsp: "Provider" };
const FORMATS = { xlsx: "Excel", csv: "CSV", json: "JSON" };
const byRun = { key: (value) => String(value.run).padStart(6, "0") };

const total = (rows, name, places = 2) => sum(rows.map((row) => row[name] ?? 0), places);

export function glance(page) {
  const [imbalance, amount, net, exposure] = ["Day's imbalance", "Day's indicative amount", "Month's net", "Exposure"].map(tile);
  const [cost, extra] = ["Day's balancing cost", "Left to redistribute"].map(tile);
  const isPublic = page.viewer.role === "public";
  return {
    element: tiles(...(isPublic ? [] : [imbalance, amount, net, exposure]), cost, ...(isPublic ? [extra] : [])),
    render({ day, month, party, prices, notes, run, ofParty, ofMonth }) {
      const figure = (rows, name, places) => decimal(rows?.length ? total(rows, name, places) : null, { signed: true });
      const settled = prices?.length > 0;
      const systems = (name) => ({ value: decimal(settled ? total(prices, name) : null), unit: "lei" });
      cost.update({ ...systems("balancing_cost"), detail: settled ? `The whole system, ${day}` : "Not settled yet" });
      extra.update({ ...systems("residual"), detail: "Of the day; a cost is positive" });
      if (isPublic) return;
      const read = ofParty("indicative-imbalances")?.filter((value) => value.missing_readings === 0);
      const own = notes?.filter((note) => note.party === party);
      const held = ofMonth("exposures")?.find((value) => value.party === party);
      imbalance.update({ value: figure(read, "imbalance_mwh", 3), unit: "MWh", detail: `${read?.length ?? 0} intervals fully read` });
      amount.update({ value: figure(read, "amount"), unit: "lei", detail: "At estimated prices; received positive" });
      net.update({ value: figure(own, "net"), unit: "lei", detail: run ? `${month}, run ${run}${own?.[0]?.status === "draft" ? ", a draft" : ""}` : `${month} is not settled yet` });
      const against = `${held?.exceeded ? "△ Over" : "Within"} a guarantee of ${decimal(held?.guarantee)}`;
      exposure.update({ value: decimal(held?.exposure), unit: "lei", detail: held?.guarantee ? against : "No guarantee to hold it against" });
    },
  };
}

export function noteList(page) {
  const failure = el("span", { class: "note", role: "alert" });
  const runs = el("select", { "aria-label": "Run", onchange: () => page.go({ run: runs.value }) });
  const save = ({ month, kind, party, run }, format) => {
    const path = url(`/api/notes/${month}/${kind}/${encodeURIComponent(party)}`, { run, format });
    show(failure);
    download(path, `${month}-run${run}-${kind}-${party}.${format}`).catch((error) => show(failure, error.message));
  };
  const files = (note) =>
    Object.entries(FORMATS).map(([format, name]) =>
      button(name, () => save(note, format), { class: "quiet", "aria-label": `${name} of ${note.party} as ${KINDS[note.kind]}` }),
    );
  const list = listPanel({
    title: "Notes",
    span: 12,
    tools: [failure, runs],
    empty: "This month has not been settled",
    columns: [
      ...whose(page),
      { title: "As", value: (note) => KINDS[note.kind] },
      number("Receivable", "receivable"),
      number("Payable", "payable"),
      number("Redistribution", "redistribution"),
      number("Penalty", "penalty"),
      number("Net", "net"),
      { title: "Change", numeric: true, value: (note) => note.differences?.net },
      number("Unread", "missing_readings"),
      status,
      time("Contests close", "contest_until"),
      { title: "Files", value: (note) => el("span", {}, files(note)) },
    ],
    rowsOf: (view) => view.notes,
    noteOf: ([note]) => note && `Lei, on ${note.basis} values`,
  });
  return {
    element: list.element,
    render(view) {
      list.render(view);
      runs.hidden = view.lastRun < 2;
      show(runs, Array.from({ length: view.lastRun }, (_, n) => el("option", { value: n + 1 }, `Run ${n + 1}`)));
      runs.value = view.run;
    },
  };
}

/** It is there only in a month whose notes have reserves. */
export function reserveList(page) {
  const rowsOf = ({ notes }) => notes?.flatMap(({ party, reserves = [] }) => reserves.map((line) => ({ party, ...line })));
  const list = listPanel({
    title: "Reserves on the notes",
    span: 12,
    columns: [
      ...whose(page),
      { title: "Reserve", value: (line) => RESERVES[reserveOf(line)] },
      number("Contracted MW·h", "contracted_mwh"),
      number("Provided", "provided_mwh"),
      number("Paid", "paid"),
      number("Fine", "fine"),
    ],
    rowsOf,
    noteOf: () => "Lei. What is paid is part of a note's receivable, and a fine of its penalty",
  });
  return {
    element: list.element,
    render(view) {
      list.render(view);
      list.element.hidden = !rowsOf(view)?.length;
    },
  };
}

export function runList(page) {
  const [basis, outcome] = [select({ measured: "measured", approved: "approved" }), el("p", { class: "note", role: "status" })];
  const settles = page.writes("settlement");
  async function start() {
    const month = page.day().slice(0, 7);
    if (!confirm(`Settle ${month} on ${basis.value} values? Its notes go to every party.`)) return;
    page.go({ run: null });
    show(outcome, await outcomeOf(send("settlement", { type: "settlement_run", id: freshId("settle"), month, basis: basis.value })));
  }
  async function release({ month, run, draft_reason: reason }) {
    if (!confirm(`Run ${run} is a draft because ${reason}. Release it, and invoice every party on it?`)) return;
    page.go({ run: null });
    show(outcome, await outcomeOf(send("settlement", { type: "settlement_release", id: freshId("release"), month, run })));
  }
  const kindOf = (run) => (run.provisional ? "provisional" : run.draft ? "draft" : "done");
  const state = (run) => (run.outcome ? kindOf(run) : `${run.days_done} of ${run.days} days`);
  const rows = (latestFirst) =>
    latestFirst.map((run, n) => ({
      ...run,
      status: state(run),
      releasable: settles && state(run) === "draft" && !latestFirst.slice(0, n).some((later) => state(later) === "done"),
    }));
  return listPanel({
    title: "Runs",
    empty: "No run yet",
    below: settles ? [el("div", { class: "form" }, field("Values", basis), button("Settle the month", start)), outcome] : [],
    columns: [
      number("Run", "run"),
      text("Values", "basis"),
      time("Inputs up to", "inputs_up_to"),
      status,
      { title: "Balancing cost", numeric: true, value: (run) => run.outcome?.totals.balancing_cost },
      { title: "Redistributed", numeric: true, value: (run) => run.outcome?.totals.redistributed },
      { title: "", value: (run) => el("span", {}, run.releasable ? [button("Release", () => release(run), { class: "quiet" })] : []) },
    ],
    rowsOf: (view) => {
      const runs = view.ofMonth("settlement-runs", byRun);
      return runs && rows(runs.toReversed());
    },
    noteOf: ([run]) => run?.outcome?.unclosed_intervals > 0 && `△ The energy balance is open in ${run.outcome.unclosed_intervals} intervals`,
  });
}

export function missingList() {
  const outcome = (view) => view.ofMonth("settlement-runs", byRun)?.find((run) => run.run === view.run)?.outcome;
  return listPanel({
    title: "Missing data",
    empty: "Nothing is listed as missing",
    columns: [
      { title: "What", value: (gap) => words(gap.lack) },
      text("Of", "subject"),
      time("From", "start"),
      { title: "Intervals", numeric: true, value: (gap) => (ms(gap.end) - ms(gap.start)) / INTERVAL },
    ],
    rowsOf: (view) => outcome(view)?.missing ?? [],
    noteOf: (_, view) => outcome(view)?.missing_is_whole === false && "The first ones; cumpana notes --out writes them all",
  });
}
