// The interval's aFRR, cycle by cycle: what was asked for and covered, and at what price.

import { spanChart, windowShare } from "../../lib/charts.js";
import { show } from "../../lib/dom.js";
import { decimal } from "../../lib/numbers.js";
import { badge, panel } from "../../lib/pieces.js";
import { clockTime, ms } from "../../lib/time.js";
import { live } from "./topics.js";

export function cycles(page) {
  const height = windowShare(0.1, 84, 180);
  const power = spanChart({
    label: "aFRR by cycle",
    unit: "MW, up +",
    decimals: 1,
    height,
    empty: "No cycles in this interval",
    series: [
      { name: "Covered", colour: "accent", fill: "tint" },
      { name: "Asked", colour: "text", line: "dotted" },
    ],
  });
  const prices = spanChart({
    label: "aFRR price by cycle",
    unit: "lei/MWh",
    height,
    empty: "No cycle has reached a bid",
    series: [
      { name: "Up", colour: "up" },
      { name: "Down", colour: "down", line: "dashed" },
    ],
  });
  const element = panel({ title: "aFRR cycles" }, power, prices);
  return {
    element,
    render({ focus, following }) {
      const { items, loaded } = live(page, "afrr-cycles", { interval: focus.stamp });
      if (!loaded && following) return;
      const all = items.toSorted((a, b) => ms(a.from) - ms(b.from));
      const spans = (...names) =>
        all.map((cycle) => ({
          start: ms(cycle.from),
          end: ms(cycle.from) + Math.round(cycle.seconds * 1000),
          values: names.map((name) => cycle[name]),
        }));
      power.update({ ...focus, spans: spans("covered_mw", "requested_mw") });
      prices.update({ ...focus, spans: spans("up_price", "down_price") });
      const short = all.filter((cycle) => Number(cycle.covered_mw) !== Number(cycle.requested_mw)).length;
      show(element.note, describe(all.at(-1)) ?? `#${focus.number}`, short > 0 && [" ", badge(`${short} short`, "critical")]);
    },
  };
}

function describe(cycle) {
  if (!cycle) return null;
  const mw = decimal(cycle.covered_mw, { signed: true });
  return `${clockTime(cycle.from, { seconds: true })}: ${mw} MW at ${decimal(cycle.price)}`;
}
