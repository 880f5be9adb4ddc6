// What is public: the tenders, and what they bought.

import { periodChart } from "../../lib/charts.js";
import { el, show } from "../../lib/dom.js";
import { decimal, product, sum } from "../../lib/numbers.js";
import { badge, button, panel } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { clockTime, dayOf, INTERVAL, ms, stamp } from "../../lib/time.js";
import { numberColumn } from "../balancing/topics.js";
import { INTERVAL_COLUMN, reserveOf, RESERVES } from "./view.js";

// A tender is filed under its first interval, and runs no longer than this.
const LONGEST_TENDER = 100 * INTERVAL;
const NOTHING = "Nothing was bought for this day";

const isShort = (result) => Number(result.awarded_mw) < Number(result.required_mw);

export function resultCharts(page) {
  const chart = (title, options, names) => {
    const drawn = periodChart({ label: title, empty: NOTHING, ...options });
    const element = panel({ title }, drawn);
    element.note.replaceWith(drawn.legend);
    return { element, drawn, names };
  };
  const power = [
    { name: "Awarded", colour: "accent", fill: "tint", bars: true },
    { name: "Required", colour: "accent" },
  ];
  const prices = [
    { name: "Lowest", colour: "axis", line: "dotted" },
    { name: "Mean", colour: "violet" },
    { name: "Highest", colour: "up", line: "dashed" },
  ];
  const charts = [
    chart("Reserve by interval", { unit: "MW", decimals: 3, height: 150, series: power }, ["awarded_mw", "required_mw"]),
    chart("Prices", { unit: "lei/MW/h", height: 150, series: prices }, ["lowest_price", "mean_price", "highest_price"]),
  ];
  return {
    element: el("div", { class: "column span-6" }, charts.map(({ element }) => element)),
    render({ periods, results, chosen }) {
      const byStart = new Map(chosen(results)?.map((result) => [result.interval, result]));
      for (const { drawn, names } of charts) {
        const values = names.map((name) => periods.map((period) => byStart.get(period.stamp)?.[name]));
        drawn.update({ periods, values, now: page.now ?? undefined });
      }
    },
  };
}

export function resultList() {
  const awarded = (row) => (isShort(row) ? badge(decimal(row.awarded_mw), "warning") : row.awarded_mw);
  const list = table({
    label: "Results",
    empty: NOTHING,
    height: 0,
    columns: [
      INTERVAL_COLUMN,
      numberColumn("Required MW", "required_mw"),
      { title: "Awarded", numeric: true, value: awarded },
      numberColumn("Lowest", "lowest_price"),
      numberColumn("Mean", "mean_price"),
      numberColumn("Highest", "highest_price"),
    ],
  });
  list.classList.add("filling");
  const element = panel({ title: "Results", span: 6 }, list);
  return {
    element,
    render({ reserve, results, chosen }) {
      list.update(chosen(results));
      show(element.note, `${RESERVES[reserve]}; prices in lei per MW and hour`);
    },
  };
}

export function overview(page) {
  const cover = ({ short }) => (short ? badge(`${short} short`, "warning") : badge("in full", "good"));
  const list = table({
    label: "All reserves",
    empty: NOTHING,
    columns: [
      { title: "Reserve", value: ({ reserve }) => button(RESERVES[reserve], () => page.go({ reserve }), { class: "quiet" }) },
      numberColumn("Intervals", "intervals"),
      numberColumn("Required MW·h", "required"),
      numberColumn("Awarded", "awarded"),
      { title: "Bought", value: cover },
      ...(page.viewer.role === "public" ? [] : [numberColumn(page.seesAll ? "Fines" : "Your fines", "fines")]),
    ],
  });
  const overTime = (results, name) => product([sum(results.map((result) => result[name]), 3), "0.25"], 3);
  const row = (reserve, results, awards = []) => ({
    reserve,
    intervals: results.length,
    required: overTime(results, "required_mw"),
    awarded: overTime(results, "awarded_mw"),
    short: results.filter(isShort).length,
    fines: sum(awards.map((award) => award.fine ?? 0), 2),
  });
  return {
    element: panel({ title: "All reserves", span: 5 }, list),
    render({ results, awards }) {
      if (!results || !awards) return list.update(null);
      const [bought, awarded] = [results, awards].map((values) => Object.groupBy(values, reserveOf));
      list.update(Object.keys(RESERVES).flatMap((name) => (bought[name] ? row(name, bought[name], awarded[name]) : [])));
    },
  };
}

export function tenderList(page) {
  const moment = (at) => `${dayOf(at)} ${clockTime(at)}`;
  const list = table({
    label: "Tenders",
    empty: "No tender is open, and none was called for this day",
    height: 200,
    columns: [
      { title: "Tender", wraps: true, value: (row) => row.id },
      { title: "Reserve", value: (row) => RESERVES[reserveOf(row)] },
      { title: "From", value: (row) => moment(row.start) },
      { title: "Intervals", numeric: true, value: (row) => row.mw.length },
      { title: "Most MW", numeric: true, value: (row) => row.mw.reduce((a, b) => (Number(b) > Number(a) ? b : a), "0") },
      { title: "Closes", value: (row) => moment(row.closes) },
      { title: "Status", value: (row) => badge(row.status, row.status === "open" ? "good" : "plain") },
    ],
  });
  const element = panel({ title: "Tenders", span: 7 }, list);
  return {
    element,
    render({ periods }) {
      const [from, to] = [periods[0].start, periods.at(-1).end];
      const tenders = (query) => page.live("reserve-tenders", query, { key: (tender) => tender.id });
      const [open, near] = [{ status: "open" }, { from: stamp(from - LONGEST_TENDER), to: stamp(to) }].map(tenders);
      const over = near.items.filter(({ status, start, mw }) => status !== "open" && ms(start) + mw.length * INTERVAL > from);
      list.update(open.loaded && near.loaded ? [...open.items, ...over] : null);
      show(element.note, "The open ones of any day, then this day's others");
    },
  };
}
