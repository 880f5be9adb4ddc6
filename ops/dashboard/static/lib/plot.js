// A uPlot chart of values that each hold over a slot of the x axis, as a market's do. See charts.js for its uses.

import uPlot from "../vendor/uplot/uPlot.esm.js";
import { el, show } from "./dom.js";
import { decimal } from "./numbers.js";
import { colour, dashes, filling, paintSample, theme } from "./paint.js";

const FONT = 'Inter, system-ui, "Segoe UI", sans-serif';

/**
 * `draw` takes { edges, values, labels, levels, selected, now }: n + 1 edges, n labels, and n values for each series.
 * Pointing at a slot, or moving to it with the arrow keys, reads it out in the legend. A click or Enter picks it.
 */
export function plot({ label, unit, decimals = 2, height = 160, series, empty = "Nothing published", onPick, xAxis }) {
  const place = el("span", { class: "place" });
  const keys = series.map(() => ({ sample: el("canvas", { "aria-hidden": "true" }), reading: el("b") }));
  const entries = keys.map((key, index) =>
    el("span", {}, series[index].name && key.sample, series[index].name, key.reading),
  );
  const legend = el("div", { class: "legend" }, el("span", { class: "unit" }, unit), entries, place);
  const notice = el("p", { class: "empty", hidden: true }, empty);
  const help = `${label}. Arrow keys move along it${onPick ? ", and Enter opens" : ""}.`;
  const surface = el(
    "div",
    { class: "surface", tabindex: 0, role: "application", "aria-label": help, onkeydown },
    notice,
  );
  const element = el("figure", { class: "chart", "aria-label": label }, legend, surface);
  surface.style.height = `${height}px`;
  surface.addEventListener("focus", () => legend.setAttribute("aria-live", "polite"));
  surface.addEventListener("blur", () => {
    legend.removeAttribute("aria-live");
    point(null);
  });

  let data = { edges: [0, 1], values: series.map(() => [null]), labels: [""] };
  let spans = spansOf(series, data.values);
  let [drawn, pointed] = ["", null];

  const axis = { stroke: () => colour("muted"), font: `11px ${FONT}`, ticks: { show: false }, gap: 4 };
  const gridLines = { stroke: () => colour("grid"), width: 1 };
  const chart = new uPlot(
    {
      width: 300,
      height,
      padding: [8, 16, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
      scales: { x: { time: false, range: () => [data.edges[0], data.edges.at(-1)] }, y: { range: yRange } },
      axes: [
        { ...axis, grid: gridLines, lineGap: 1.15, ...xAxis },
        {
          ...axis,
          grid: gridLines,
          size: 52,
          space: height < 140 ? 17 : 24,
          values: (_, splits) => splits.map((y) => decimal(y)),
        },
      ],
      series: [{}, ...series.map(drawing)],
      hooks: { drawClear: [drawSelection], draw: [drawMarks], setCursor: [readOut] },
    },
    columns(),
    surface,
  );
  if (onPick) {
    chart.over.classList.add("pickable");
    chart.over.addEventListener("click", (event) => onPick(slotAt(event.offsetX)));
  }
  new ResizeObserver(() => surface.clientWidth && chart.setSize({ width: surface.clientWidth, height })).observe(
    surface,
  );

  function columns() {
    return [data.edges, ...data.values.map((values) => [...values, null])];
  }

  function drawing(look, index) {
    return {
      width: look.bars ? 0 : 1.5,
      dash: dashes(look.line),
      stroke: () => colour(look.colour),
      fill: look.fill && ((u) => filling(u.ctx, look)),
      points: { show: false },
      paths: (u) => outline(u, data.edges, spans[index], look.bars),
    };
  }

  function yRange() {
    const all = [...spans.flat(2), ...(data.levels ?? []).map((level) => level.value)].filter((y) => y !== null);
    const [low, high] = [all.reduce((a, b) => Math.min(a, b), 0), all.reduce((a, b) => Math.max(a, b), 0)];
    const margin = (high - low) * (data.levels?.length ? 0.12 : 0.08);
    return margin ? [low && low - margin, high + margin] : [-1, 1];
  }

  function drawSelection(u) {
    if (!(data.selected >= 0)) return;
    const [left, right] = [0, 1].map((side) => u.valToPos(data.edges[data.selected + side], "x", true));
    u.ctx.save();
    u.ctx.fillStyle = colour("selection");
    u.ctx.fillRect(left, u.bbox.top, right - left, u.bbox.height);
    u.ctx.restore();
  }

  function drawMarks(u) {
    const { ctx, bbox } = u;
    const line = (path, name, dash) => {
      Object.assign(ctx, { strokeStyle: colour(name), lineWidth: devicePixelRatio });
      ctx.setLineDash(dashes(dash));
      ctx.stroke(new Path2D(path));
    };
    const across = (y, side) => {
      const zero = u.valToPos(0, "x", true);
      const [from, to] = [side === "right" ? zero : bbox.left, side === "left" ? zero : bbox.left + bbox.width];
      return `M${from} ${Math.round(u.valToPos(y, "y", true)) + 0.5}H${to}`;
    };
    ctx.save();
    line(across(0), "axis");
    if (data.now !== undefined)
      line(`M${u.valToPos(data.now, "x", true)} ${bbox.top}v${bbox.height}`, "muted", "dotted");
    for (const level of data.levels ?? []) {
      line(across(level.value, level.side), level.colour ?? "text", "dashed");
      drawLevelLabel(u, level);
    }
    ctx.restore();
  }

  function slotAt(left) {
    const x = chart.posToVal(left, "x");
    return Math.min(
      Math.max(
        data.edges.findLastIndex((edge) => edge <= x),
        0,
      ),
      data.labels.length - 1,
    );
  }

  function readOut(u) {
    const slot = pointed ?? (u.cursor.left >= 0 ? slotAt(u.cursor.left) : data.selected);
    show(place, data.labels[slot]);
    keys.forEach((key, index) => {
      const value = data.values[index][slot];
      show(key.reading, typeof value === "number" && decimal(value.toFixed(decimals)));
    });
  }

  function point(slot) {
    pointed = slot === null ? null : Math.min(Math.max(slot, 0), data.labels.length - 1);
    const middle = (data.edges[pointed] + data.edges[pointed + 1]) / 2;
    chart.setCursor(slot === null ? { left: -10, top: -10 } : { left: chart.valToPos(middle, "x"), top: 0 });
  }

  function onkeydown(event) {
    const from = pointed ?? Math.max(data.selected ?? 0, 0);
    const to = { ArrowLeft: from - 1, ArrowRight: from + 1, Home: 0, End: Infinity }[event.key];
    if (to !== undefined) point(to);
    else if (event.key === "Enter" && onPick) onPick(from);
    else return;
    event.preventDefault();
  }
  chart.over.addEventListener("mousemove", () => (pointed = null), { capture: true });

  function draw(next) {
    const text = JSON.stringify([theme(), next]);
    if (text === drawn) return;
    [drawn, data, spans] = [text, next, spansOf(series, next.values)];
    const blank = data.values.every((values) => values.every((value) => value === null));
    notice.hidden = !blank;
    element.classList.toggle("blank", blank);
    keys.forEach((key, index) => paintSample(key.sample, series[index]));
    chart.setData(columns());
    // uPlot keeps its axis labels while the scales stand, and ours can change with the same scales.
    chart.redraw(false, true);
    readOut(chart);
  }

  return Object.assign(element, { draw, legend });
}

/** On the side of its line away from zero, where no shape is filled, if there is room. */
function drawLevelLabel(u, level) {
  const { ctx, bbox } = u;
  ctx.font = `600 ${11 * devicePixelRatio}px ${FONT}`;
  const [pad, height] = [3 * devicePixelRatio, 14 * devicePixelRatio];
  const width = ctx.measureText(level.label).width + 2 * pad;
  const y = u.valToPos(level.value, "y", true);
  const below = level.value < 0 ? y + height < bbox.top + bbox.height : y - height < bbox.top;
  const left = level.side === "right" ? bbox.left + bbox.width - width : bbox.left;
  const top = below ? y + 2 : y - height - 1;
  ctx.fillStyle = colour("panel");
  ctx.fillRect(left, top, width, height);
  Object.assign(ctx, { fillStyle: colour(level.colour ?? "text"), textAlign: "left", textBaseline: "middle" });
  ctx.fillText(level.label, left + pad, top + height / 2);
}

/** Each value as [from, to] on the y axis. Bars stand on one another, upward and downward apart. */
function spansOf(series, values) {
  const [above, below] = [[], []];
  return series.map((look, index) =>
    values[index].map((value, slot) => {
      if (value === null) return null;
      const stack = look.bars ? (value < 0 ? below : above) : [];
      const from = stack[slot] ?? 0;
      stack[slot] = from + value;
      return [from, from + value];
    }),
  );
}

/** Unlike uPlot's own steps, these give a value between two gaps its whole slot. */
function outline(u, edges, spans, bars) {
  const [stroke, fill] = [new Path2D(), new Path2D()];
  spans.forEach((span, slot) => {
    if (!span) return;
    const [left, right] = [edges[slot], edges[slot + 1]].map((x) => Math.round(u.valToPos(x, "x", true)));
    const [from, to] = span.map((y) => Math.round(u.valToPos(y, "y", true)));
    const gap = bars && right - left > 3 ? 1 : 0;
    fill.rect(left + gap, from, right - left - gap, to - from);
    stroke[spans[slot - 1] ? "lineTo" : "moveTo"](left, to);
    stroke.lineTo(right, to);
  });
  return { stroke: bars ? null : stroke, fill };
}
