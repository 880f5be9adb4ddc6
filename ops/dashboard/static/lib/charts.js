// The kinds of chart: values by period, values over spans of time, and prices by cumulative quantity.
//
// All take { label, unit, decimals, height, series, empty }. A series is { name, colour } and any of
// `line` ("dashed", "dotted"), `fill` ("solid", "tint", "hatched", "striped", "dotted") and `bars` (stacked; give it
// a fill). Series must differ in more than colour. One with no name is read out beside the one before it.
// `levels` are labelled horizontal lines: { value, label, colour, side }, where a `side`, "left" or "right",
// keeps one to that side of zero. A wide chart's `legend` element may be moved into its panel's header.

import { decimal, plotted } from "./numbers.js";
import { plot } from "./plot.js";
import { clockTime, MINUTE } from "./time.js";

const STRIDES = [1, 2, 4, 8, 12, 16, 24, 48, 96];
const TICK_PIXELS = 52;

/** A chart's height as a share of the window's, within bounds. */
export function windowShare(share, least, most) {
  return Math.min(Math.max(Math.round(innerHeight * share), least), most);
}

/**
 * `update({ periods, values, selected, now, levels })`: periods as `periodsOf` gives them (`label` and `tick` are
 * enough), and for each series one value a period, null for a gap. `onPick(period)` answers a click or Enter.
 */
export function periodChart({ onPick, strides = STRIDES, ...options }) {
  let shown = [];
  const chart = plot({
    ...options,
    onPick: onPick && ((slot) => shown[slot] && onPick(shown[slot])),
    xAxis: {
      size: 32,
      splits(u) {
        const least = (shown.length * TICK_PIXELS * devicePixelRatio) / u.bbox.width;
        const stride = strides.find((step) => step >= least) ?? Math.ceil(least);
        return [...shown.keys()].filter((slot) => slot % stride === 0);
      },
      values: (_, slots) => slots.map((slot) => shown[slot].tick),
    },
  });
  return Object.assign(chart, {
    update({ periods, values, selected, now, levels }) {
      shown = periods;
      const running = periods.findIndex((period) => period.start <= now && now < period.end);
      chart.draw({
        edges: [...periods.keys(), periods.length],
        values: values.map((column) => column.map(plotted)),
        labels: periods.map((period) => period.label),
        selected: periods.findIndex((period) => period.label === selected?.label),
        now: running < 0 ? undefined : running + 1,
        levels: drawable(levels),
      });
    },
  });
}

/**
 * `update({ start, end, spans })`: between two moments, spans of { start, end, values } in order of their starts,
 * with one value for each series. Each holds until it ends or the next begins.
 */
export function spanChart(options) {
  const values = (_, moments) => moments.map((moment) => clockTime(moment));
  const incrs = [1, 3, 5, 15].map((minutes) => minutes * MINUTE);
  const chart = plot({ ...options, xAxis: { size: 20, space: TICK_PIXELS, incrs, values } });
  return Object.assign(chart, {
    update({ start, end, spans }) {
      const bounds = spans.flatMap((span) => [span.start, span.end]).filter((edge) => start < edge && edge < end);
      const edges = [...new Set([start, end, ...bounds])].sort((a, b) => a - b);
      let latest = -1;
      const holding = edges.slice(0, -1).map((edge) => {
        while (spans[latest + 1]?.start <= edge) latest++;
        return spans[latest]?.end > edge ? spans[latest] : null;
      });
      chart.draw({
        edges,
        values: options.series.map((_, index) => holding.map((span) => plotted(span?.values[index]))),
        labels: holding.map((span, slot) => clockTime(span?.start ?? edges[slot], { seconds: true })),
      });
    },
  });
}

/**
 * `update({ curves, levels, reach })`: for each series a curve { steps: [{ price, mw }], from = 0, leftward = false },
 * or a list of them. Its steps are laid end to end, starting `from` MW away from zero.
 * `reach` cuts the axis at that many MW.
 */
export function curveChart(options) {
  const values = (_, splits) => splits.map((mw) => `${decimal(Math.abs(mw))}${mw ? "" : " MW"}`);
  const chart = plot({ ...options, xAxis: { size: 20, space: TICK_PIXELS, values } });
  return Object.assign(chart, {
    update({ curves, levels, reach = Infinity }) {
      const laid = curves.map((parts) =>
        [parts]
          .flat()
          .flatMap((part) => lay(part, reach * 1000))
          .sort((a, b) => a.left - b.left),
      );
      const kw = [...new Set([0, ...laid.flat().flatMap((step) => [step.left, step.right])])].sort((a, b) => a - b);
      if (kw.length < 2) kw.push(100_000);
      const middles = kw.slice(1).map((right, slot) => (kw[slot] + right) / 2);
      const size = (edge) => decimal((Math.abs(edge) / 1000).toFixed(1));
      chart.draw({
        edges: kw.map((edge) => edge / 1000),
        values: laid.map((steps) => pricesAt(middles, steps)),
        labels: middles.map((middle, slot) => `to ${size(kw[middle < 0 ? slot : slot + 1])} MW`),
        levels: drawable(levels),
      });
    },
  });
}

/** In whole kW, so that curves that meet share an edge. */
function lay({ steps, from = 0, leftward = false }, reachKw) {
  const laid = [];
  let near = Math.round(from * 1000);
  for (const step of steps) {
    const far = Math.min(near + Math.round(step.mw * 1000), reachKw);
    if (far <= near) continue;
    laid.push({ left: leftward ? -far : near, right: leftward ? -near : far, price: Number(step.price) });
    near = far;
  }
  return laid;
}

function pricesAt(positions, steps) {
  let index = 0;
  return positions.map((position) => {
    while (steps[index]?.right < position) index++;
    return steps[index]?.left < position ? steps[index].price : null;
  });
}

function drawable(levels = []) {
  return levels.map((level) => ({ ...level, value: plotted(level.value) })).filter((level) => level.value !== null);
}
