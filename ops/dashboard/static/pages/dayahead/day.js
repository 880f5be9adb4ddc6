// The day's prices by zone, and the chosen zone's exchanges with its neighbours.

import { periodChart } from "../../lib/charts.js";
import { el, show } from "../../lib/dom.js";
import { sum } from "../../lib/numbers.js";
import { panel } from "../../lib/pieces.js";

const LINES = [{ colour: "accent" }, { colour: "up", line: "dashed" }, { colour: "violet", line: "dotted" }];
const FILLS = [
  { colour: "up", fill: "hatched" },
  { colour: "violet", fill: "dotted" },
  { colour: "down", fill: "solid" },
  { colour: "axis", fill: "tint" },
];

export function priceChart(page) {
  return chartPanel(page, { title: "Prices", unit: "EUR/MWh", decimals: 2, height: 230 }, (view) => {
    const others = [...new Set([...neighbours(view), ...view.zones])].filter((zone) => zone !== view.zone);
    return [view.zone, ...others].slice(0, LINES.length).map((zone, place) => ({
      series: { name: zone, ...LINES[place] },
      values: view.periods.map((period) => view.result(zone, period)?.price_eur),
    }));
  });
}

export function flowChart(page) {
  return chartPanel(page, { title: "Flows", unit: "MW, export positive", decimals: 3, height: 190 }, (view) => {
    const across = Map.groupBy(view.flows ?? [], (flow) => `${flow.from_zone}/${flow.to_zone}/${flow.start}`);
    const mw = (source, sink, period) => across.get(`${source}/${sink}/${period.stamp}`)?.[0].mw ?? "0";
    const bars = neighbours(view).map((zone, place) => ({
      series: { name: `${view.zone} to ${zone}`, bars: true, ...FILLS[place % FILLS.length] },
      values: view.periods.map((period) => sum([mw(view.zone, zone, period), `-${mw(zone, view.zone, period)}`], 3)),
    }));
    const values = view.periods.map((period) => view.result(view.zone, period)?.net_position_mw);
    return [...bars, { series: { name: "Net position", colour: "accent" }, values }];
  });
}

function neighbours({ flows, zone }) {
  const ends = (flows ?? []).map((flow) => [flow.from_zone, flow.to_zone]).filter((pair) => pair.includes(zone));
  return [...new Set(ends.flat())].filter((other) => other !== zone).sort();
}

/** A chart's series are fixed, and the zones are known only from the data: so there is a chart for each set of them. */
function chartPanel(page, { title, ...options }, columnsOf) {
  const [charts, holder] = [new Map(), el("div")];
  const element = panel({ title }, holder);
  return {
    element,
    render(view) {
      const columns = columnsOf(view);
      const series = columns.map((column) => column.series);
      const name = JSON.stringify(series);
      if (!charts.has(name)) {
        const onPick = (period) => page.go({ day: element.dataset.day, period: period.number });
        charts.set(name, periodChart({ ...options, label: title, series, onPick, empty: "No results for this day" }));
      }
      const chart = charts.get(name);
      if (holder.firstChild !== chart) holder.replaceChildren(chart);
      element.dataset.day = view.day;
      show(element.note, view.auction?.phase === "second_auction" && "provisional");
      chart.update({ periods: view.periods, values: columns.map((column) => column.values), selected: view.period });
    },
  };
}
