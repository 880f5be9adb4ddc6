// What is public: the capacity on offer, the auctions' results and the curtailments.

import { periodChart } from "../../lib/charts.js";
import { el, words } from "../../lib/dom.js";
import { decimal, sum, UNKNOWN } from "../../lib/numbers.js";
import { panel, tile, tiles } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { CET, clockTime, dateTime, dayOf, ms } from "../../lib/time.js";
import { hourColumn, megawatts, numberColumn, powerColumn, textColumn } from "./view.js";

/** Each hour's result, or its offer until there is one. Null while loading. */
function auctions(view) {
  const [results, offered] = [view.ofDay("capacity-results"), view.ofDay("capacity-offered")];
  return results && offered && (results.length ? results : offered);
}

function stage([first], now) {
  const at = (moment) => `${clockTime(moment, { zone: CET })} on ${dayOf(moment, CET)}`;
  if (!first) return { value: "No offer", detail: "Nothing is offered for this day" };
  if (first.status === "cancelled") return { value: "Cancelled", detail: first.reason };
  if (first.status === "final") {
    const open = now <= ms(first.contest_until);
    return { value: "Results out", detail: open ? `Contests until ${at(first.contest_until)}` : "Contests are closed" };
  }
  if (now < ms(first.bids_open)) return { value: "Offered", detail: `Bids open at ${at(first.bids_open)}` };
  return { value: "Bids open", detail: `Until ${at(first.bids_close)}` };
}

export function glance(page) {
  const [state, offered, awarded, dearest] = ["Auction", "Offered", "Awarded", "Highest price"].map(tile);
  const energy = (hours, name) => (hours.length ? decimal(megawatts(sum(hours.map((hour) => hour[name]), 3))) : UNKNOWN);
  return {
    element: tiles(state, offered, awarded, dearest),
    render(view) {
      const hours = auctions(view);
      const cleared = hours?.filter((hour) => hour.status === "final") ?? [];
      const congested = cleared.filter((hour) => Number(hour.price) > 0).length;
      const [top] = cleared.toSorted((a, b) => b.price - a.price);
      state.update(hours ? stage(hours, page.now) : { value: UNKNOWN });
      offered.update({ value: energy(hours ?? [], "offered_mw"), unit: "MWh", detail: hours && `In ${hours.length} of ${view.hours.length} hours` });
      awarded.update({ value: energy(cleared, "awarded_mw"), unit: "MWh", detail: top && `Of ${energy(cleared, "requested_mw")} requested` });
      dearest.update({ value: decimal(top?.price), unit: "EUR/MWh", detail: top && `Congested in ${congested} of ${cleared.length} hours` });
    },
  };
}

export function hourCharts(page) {
  const chart = (title, options, names) => {
    const drawn = periodChart({ label: title, empty: "Nothing published for this day", ...options });
    const element = panel({ title }, drawn);
    element.note.replaceWith(drawn.legend);
    return { element, drawn, names };
  };
  const power = [
    { name: "Awarded", colour: "accent", fill: "tint", bars: true },
    { name: "Offered", colour: "accent" },
    { name: "Requested", colour: "up", line: "dashed" },
  ];
  const price = [{ name: "Price", colour: "violet", fill: "solid", bars: true }];
  const charts = [
    chart("Capacity by hour", { unit: "MW", decimals: 0, height: 190, series: power }, ["awarded_mw", "offered_mw", "requested_mw"]),
    chart("Auction price by hour", { unit: "EUR/MWh", decimals: 2, height: 140, series: price }, ["price"]),
  ];
  return {
    element: el("div", { class: "column span-6" }, charts.map(({ element }) => element)),
    render(view) {
      const byStart = new Map(auctions(view)?.map((hour) => [hour.start, hour]));
      for (const { drawn, names } of charts) {
        const values = names.map((name) => view.hours.map((hour) => byStart.get(hour.stamp)?.[name]));
        drawn.update({ periods: view.hours, values, now: page.now ?? undefined });
      }
    },
  };
}

function winners({ winners: codes }) {
  if (!(codes?.length > 2)) return codes?.join(", ");
  return el("details", {}, el("summary", {}, `${codes.length} companies`), codes.map((code) => el("div", {}, code)));
}

export function resultList() {
  const list = table({
    label: "Results",
    empty: "Nothing published for this day",
    height: 0,
    columns: [
      hourColumn,
      powerColumn("Offered MW", "offered_mw"),
      powerColumn("Requested", "requested_mw"),
      powerColumn("Awarded", "awarded_mw"),
      numberColumn("EUR/MWh", "price"),
      numberColumn("Bidders", "participants"),
      { title: "Winners", wraps: true, value: winners },
    ],
  });
  list.classList.add("filling");
  return { element: panel({ title: "Results", span: 6 }, list), render: (view) => list.update(auctions(view)) };
}

export function curtailmentList() {
  const list = table({
    label: "Curtailments",
    empty: "No curtailment",
    columns: [
      hourColumn,
      { title: "Ordered", value: (row) => dateTime(row.time_mark, CET) },
      { title: "Cause", value: (row) => words(row.cause) },
      textColumn("Applied to", "applied_to"),
      powerColumn("Limit MW", "limit_mw"),
      powerColumn("Before", "before_mw"),
      powerColumn("After", "after_mw"),
      textColumn("Reason", "reason", true),
    ],
  });
  return { element: panel({ title: "Curtailments" }, list), render: (view) => list.update(view.ofDay("capacity-curtailments")) };
}
