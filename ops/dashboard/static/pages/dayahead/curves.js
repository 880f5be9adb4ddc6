// One period's supply and demand. Executed blocks and the coupled flows shift them, so that they cross at the price.

import { curveChart } from "../../lib/charts.js";
import { el, show } from "../../lib/dom.js";
import { decimal } from "../../lib/numbers.js";
import { button, panel } from "../../lib/pieces.js";
import { live } from "./view.js";

// Orders at the ends of the price scale would flatten the part where the curves meet.
const NEAR_EUR = 150;

export function curves(page) {
  const whole = button("All prices", () => page.go({ whole: page.param("whole") ? null : "yes" }));
  const chart = curveChart({
    label: "Supply and demand",
    unit: "EUR/MWh",
    height: 260,
    empty: "No curves until the results are final",
    series: [
      { name: "Supply", colour: "accent" },
      { name: "Demand", colour: "up", line: "dashed" },
    ],
  });
  const caption = el("p", { class: "note" });
  const element = panel({ title: "Supply and demand", tools: [whole] }, chart, caption);
  return {
    element,
    render({ zone, period, result }) {
      const [found] = live(page, "dayahead-curves", { interval: period.stamp, zone }) ?? [];
      const cleared = result(zone, period);
      whole.setAttribute("aria-pressed", page.param("whole") !== null);
      show(element.note, `${zone} #${period.number}`);
      if (!found || !cleared) {
        show(caption);
        return chart.update({ curves: [[], []] });
      }
      const [price, exported] = [cleared.price_eur, Number(cleared.net_position_mw)];
      const near = (limit) => page.param("whole") || Math.abs(limit - price) <= NEAR_EUR;
      chart.update({
        curves: [
          laid(found.supply, Number(found.blocks_sold_mw) + Math.max(-exported, 0), near),
          laid(found.demand, Number(found.blocks_bought_mw) + Math.max(exported, 0), near),
        ],
        levels: [{ value: price, label: `Price ${decimal(price)}`, colour: "violet" }],
      });
      const blocks = `blocks (${decimal(found.blocks_sold_mw)} MW sold, ${decimal(found.blocks_bought_mw)} bought)`;
      show(caption, `Shifted by the executed ${blocks} and the net position.`);
    },
  };
}

function laid(points, shiftMw, near) {
  const steps = points.map(([price, mw], place) => ({ price, before: Number(points[place - 1]?.[1] ?? 0), upTo: mw }));
  const shown = steps.filter((step) => near(step.price));
  return { from: shiftMw + (shown[0]?.before ?? 0), steps: shown.map(({ price, before, upTo }) => ({ price, mw: upTo - before })) };
}
