// One period's supply and demand. Executed blocks and the coupled flows shift them, so that they cross at the price.
// A longer order meets the mean of its periods' prices, so it is drawn as far from this price as it is from that mean.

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
          laid(steps(found, "supply", price), Number(found.blocks_sold_mw) + Math.max(-exported, 0), near),
          laid(steps(found, "demand", price), Number(found.blocks_bought_mw) + Math.max(exported, 0), near),
        ],
        levels: [{ value: price, label: `Price ${decimal(price)}`, colour: "violet" }],
      });
      const blocks = `blocks (${decimal(found.blocks_sold_mw)} MW sold, ${decimal(found.blocks_bought_mw)} bought)`;
      const longer = (found.longer ?? []).map(
        (own) => ` Includes ${own.minutes}-minute orders (${decimal(own.sold_mw)} MW sold, ${decimal(own.bought_mw)} bought), drawn against their mean price of ${decimal(own.mean_price_eur)}.`,
      );
      show(caption, `Shifted by the executed ${blocks} and the net position.${longer.join("")}`);
    },
  };
}

/** One side's steps of every length, the best first. */
function steps(found, side, price) {
  const moved = (points, by) => points.map(([limit, mw], place) => ({ price: Number(limit) + by, mw: mw - (points[place - 1]?.[1] ?? 0) }));
  const longer = (found.longer ?? []).flatMap((own) => moved(own[side], price - (own.mean_price_eur ?? price)));
  const all = [...moved(found[side], 0), ...longer].sort((a, b) => (side === "supply" ? a.price - b.price : b.price - a.price));
  let reached = 0;
  return all.map((step) => ({ price: step.price.toFixed(2), before: reached, upTo: (reached += step.mw) }));
}

function laid(all, shiftMw, near) {
  const shown = all.filter((step) => near(step.price));
  return { from: shiftMw + (shown[0]?.before ?? 0), steps: shown.map(({ price, before, upTo }) => ({ price, mw: upTo - before })) };
}
