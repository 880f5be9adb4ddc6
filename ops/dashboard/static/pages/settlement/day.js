// One delivery day: a party's indicative imbalance, deliveries and schedule warnings, and the final prices.

import { periodChart } from "../../lib/charts.js";
import { show, words } from "../../lib/dom.js";
import { decimal, sum } from "../../lib/numbers.js";
import { badge, panel } from "../../lib/pieces.js";
import { periodAt } from "../../lib/time.js";
import { listPanel, number, text } from "./view.js";

const intervalColumn = { title: "Interval", value: (row) => periodAt(row.interval).label };

function byPeriod(values, periods, figure) {
  const known = new Map((values ?? []).map((value) => [value.interval, value]));
  return periods.map(({ stamp }) => (known.has(stamp) ? figure(known.get(stamp)) : null));
}

export function imbalanceChart(page) {
  const series = [
    { name: "All readings in", colour: "accent", bars: true, fill: "solid" },
    { name: "Readings missing", colour: "axis", bars: true, fill: "hatched" },
  ];
  const chart = periodChart({ label: "Imbalance", unit: "MWh", decimals: 3, height: 190, series, empty: "No readings yet" });
  const element = panel({ title: "Indicative imbalance", span: 6 }, chart);
  return {
    element,
    render({ periods, party, ofParty }) {
      const values = ofParty("indicative-imbalances");
      const part = (whole) => byPeriod(values, periods, (v) => ((v.missing_readings === 0) === whole ? v.imbalance_mwh : null));
      chart.update({ periods, values: [part(true), part(false)], now: page.now });
      show(element.note, party && `${party}, surplus positive`);
    },
  };
}

export function finalPrices(page) {
  const series = [
    { name: "Deficit", colour: "up" },
    { name: "Surplus", colour: "down", line: "dashed" },
  ];
  const empty = "This day has not been settled";
  const chart = periodChart({ label: "Final price", unit: "lei/MWh", decimals: 2, height: 190, series, empty });
  const element = panel({ title: "Final prices", span: page.viewer.role === "public" ? 12 : 6 }, chart);
  return {
    element,
    render({ periods, prices }) {
      const values = ["deficit_price", "surplus_price"].map((name) => byPeriod(prices, periods, (price) => price[name]));
      chart.update({ periods, values });
      const dual = prices?.filter((price) => price.method === "dual").length;
      show(element.note, prices?.length > 0 && `From run ${prices[0].run}, dual in ${dual} of ${prices.length} intervals`);
    },
  };
}

function deliveryState({ undelivered_mwh: undelivered }) {
  if (undelivered === null) return badge("not read");
  return Number(undelivered) ? badge(`${decimal(undelivered)} short`, "warning") : badge("in full", "good");
}

export function deliveryList() {
  return listPanel({
    title: "Deliveries",
    empty: "No tertiary orders on this day",
    columns: [
      intervalColumn,
      text("Unit", "unit"),
      number("Ordered MWh", "ordered_mwh"),
      number("Delivered", "delivered_mwh"),
      { title: "Delivery", value: deliveryState },
    ],
    rowsOf: ({ ofParty }) =>
      ofParty("deliveries")
        ?.toReversed()
        .flatMap(({ interval, units }) => units.map((unit) => ({ interval, ...unit })))
        .filter((unit) => Number(unit.ordered_mwh)) ?? null,
    noteOf: (rows) =>
      rows.length > 0 && `${decimal(sum(rows.map((row) => row.undelivered_mwh ?? 0), 3))} MWh undelivered so far`,
  });
}

export function warningList(page) {
  return listPanel({
    title: "Schedule warnings",
    empty: "Nothing to mend on this day",
    columns: [
      intervalColumn,
      { title: "Warning", value: (row) => badge(words(row.kind), row.open ? "warning" : "plain") },
      { ...text("Detail", "detail"), wraps: true },
    ],
    rowsOf: ({ ofParty }) =>
      ofParty("schedules")
        ?.flatMap(({ interval, warnings }) => warnings.map((w) => ({ interval, open: Date.parse(interval) >= page.now, ...w })))
        .toSorted((a, b) => b.open - a.open) ?? null,
    noteOf: (rows) => rows.length > 0 && `${rows.filter((row) => row.open).length} of ${rows.length} can still be corrected`,
  });
}
