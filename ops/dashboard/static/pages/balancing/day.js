// The day's prices, imbalance and activated energy, interval by interval.

import { download, url } from "../../lib/api.js";
import { periodChart } from "../../lib/charts.js";
import { show } from "../../lib/dom.js";
import { plotted } from "../../lib/numbers.js";
import { button, panel } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { dayOf, periodAt } from "../../lib/time.js";
import { live, numberColumn, PRODUCTS, rowsOf, TRADED } from "./topics.js";
import { byPeriod, choose } from "./view.js";

// The three charts share the height that the window has left.
const height = (share) => Math.round(Math.min(Math.max(innerHeight - 302, 400), 900) * share);

function dayChart(page, title, options, valuesOf) {
  const chart = periodChart({ label: title, onPick: (period) => choose(page, page.day(), period, true), ...options });
  const element = panel({ title }, chart);
  element.note.replaceWith(chart.legend);
  return {
    element,
    render(view) {
      chart.update({ periods: view.periods, values: valuesOf(view), selected: view.focus, now: page.now ?? undefined });
    },
  };
}

function estimates(page, { day, periods }) {
  return byPeriod(periods, live(page, "imbalance-prices", { day }).items);
}

export function priceChart(page) {
  const series = [
    { name: "Estimated", colour: "accent", fill: "tint" },
    { name: "Running", colour: "accent", fill: "hatched", bars: true },
  ];
  return dayChart(
    page,
    "Imbalance price by interval",
    { unit: "lei/MWh", decimals: 3, height: height(0.38), series },
    (view) =>
      ["estimated", "running"].map((status) =>
        estimates(page, view).map((value) => (value?.status === status ? value.price : null)),
      ),
  );
}

export function imbalanceChart(page) {
  const series = [
    { name: "Surplus (+)", colour: "down", fill: "solid", bars: true },
    { name: "Deficit (−)", colour: "up", fill: "solid", bars: true },
  ];
  return dayChart(
    page,
    "System imbalance by interval",
    { unit: "MWh", decimals: 3, height: height(0.31), series },
    (view) => {
      const mwh = estimates(page, view).map((value) => plotted(value?.system_imbalance_mwh));
      return [mwh.map((each) => (each >= 0 ? each : null)), mwh.map((each) => (each < 0 ? each : null))];
    },
  );
}

export function energyChart(page, terms) {
  const looks = {
    afrr: ["accent", "solid"],
    mfrr: ["violet", "hatched"],
    mfrr_direct: ["up", "striped"],
    rr: ["good", "dotted"],
  };
  const names = terms === "2024" ? TRADED : PRODUCTS;
  const parts = Object.keys(names).flatMap((product) => ["up", "down"].map((direction) => ({ product, direction })));
  const series = parts.map(({ product, direction }) => {
    const [colour, fill] = looks[product];
    return { name: direction === "up" ? names[product] : "", colour, fill, bars: true };
  });
  return dayChart(
    page,
    "Activated energy",
    { unit: "MWh, up +", decimals: 3, height: height(0.31), series },
    ({ day, periods }) => {
      const { items } = live(page, "marginal-prices", { day });
      return parts.map(({ product, direction }) =>
        byPeriod(
          periods,
          items.filter((value) => value.product === product && value.direction === direction),
        ).map((value) => value && Number(value.mwh) * (direction === "up" ? 1 : -1)),
      );
    },
  );
}

/** The charts' figures, for reading exactly. */
export function intervalList(page) {
  const open = ({ interval }) => choose(page, dayOf(interval), periodAt(interval), true);
  const list = table({
    label: "Intervals",
    empty: "Nothing published for this day",
    height: 0,
    columns: [
      { title: "Interval", value: (row) => button(periodAt(row.interval).label, () => open(row), { class: "quiet" }) },
      numberColumn("lei/MWh", "price"),
      numberColumn("MWh", "system_imbalance_mwh"),
      { title: "Status", value: (row) => row.status },
    ],
  });
  list.classList.add("filling");
  const save = button("CSV", async () => {
    const path = url("/api/imbalance-prices", { day: page.day(), format: "csv" });
    show(element.note, await download(path, `imbalance-prices-${page.day()}.csv`).catch((error) => error.message));
  });
  const element = panel({ title: "Intervals", span: 4, tools: [save] }, list);
  return {
    element,
    render({ day }) {
      const shown = ({ interval, price, system_imbalance_mwh, status }) => ({
        interval,
        price,
        system_imbalance_mwh,
        status,
      });
      list.update(
        rowsOf(live(page, "imbalance-prices", { day }))
          ?.map(shown)
          .reverse(),
      );
    },
  };
}
