// The central regulator's signal against the band selected for it, over the hour up to the interval shown.

import { periodChart, windowShare } from "../../lib/charts.js";
import { show } from "../../lib/dom.js";
import { decimal } from "../../lib/numbers.js";
import { badge, panel } from "../../lib/pieces.js";
import { clockTime, dayStart, HOUR, INTERVAL, periodAt, stamp } from "../../lib/time.js";
import { live } from "./topics.js";
import { byPeriod } from "./view.js";

const STEP = 30_000;
const STEPS = [...Array(INTERVAL / STEP).keys()];

export function regulator(page) {
  const edge = { colour: "axis", line: "dashed", fill: "tint" };
  const chart = periodChart({
    label: "Regulator",
    unit: "MW",
    decimals: 1,
    height: windowShare(0.16, 110, 260),
    strides: [STEPS.length],
    empty: "No signals",
    series: [
      { name: "Band", ...edge },
      { name: "", ...edge },
      { name: "Signal", colour: "accent" },
    ],
  });
  const element = panel({ title: "Regulator" }, chart);
  return {
    element,
    render({ day, periods, focus }) {
      const hour = [3, 2, 1, 0].map((back) => periodAt(focus.start - back * INTERVAL));
      const span = { from: stamp(dayStart(day) - HOUR), to: stamp(periods.at(-1).end) };
      const found = byPeriod(hour, live(page, "regulation", span).items);
      const traced = (read) => found.flatMap((value) => STEPS.map((step) => value && read(value, step)));
      const label = (moment) => clockTime(moment, { seconds: true });
      chart.update({
        periods: hour.flatMap(({ start, tick }) => STEPS.map((step) => ({ label: label(start + step * STEP), tick }))),
        values: [traced((v) => v.half_band_mw), traced((v) => -v.half_band_mw), traced((v, step) => v.trace_mw[step])],
      });
      const last = found.findLast(Boolean);
      const outside = last && Math.abs(last.latest.mw) > Number(last.half_band_mw);
      show(
        element.note,
        last && `${decimal(last.latest.mw, { signed: true })} MW at ${label(last.latest.start)} `,
        last && (outside ? badge("Out of band", "critical") : badge("In band", "good")),
      );
    },
  };
}
