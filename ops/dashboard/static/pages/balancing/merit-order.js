// An interval's offers or bids as curves: what is taken, what is left, and the marginal prices.

import { curveChart, windowShare } from "../../lib/charts.js";
import { el, show } from "../../lib/dom.js";
import { button, choice, panel } from "../../lib/pieces.js";
import { dayOf, INTERVAL, ms, periodAt } from "../../lib/time.js";
import { BIDS } from "./merit/bids.js";
import { total } from "./merit/curves.js";
import { OFFERS } from "./merit/offers.js";
import { live, PRODUCTS } from "./topics.js";

// Under each set of terms: `takenOf` finds what was taken, or null while it loads, and `curves` lays out a stack.
const READINGS = { 2020: OFFERS, 2024: BIDS };
const LEAST_REACH_MW = 200;

export function meritOrder(page, terms) {
  const { offers, takenOf, curves } = READINGS[terms];
  const products = choice("Product", PRODUCTS, (product) => page.go({ product }));
  const whole = button("All MW", () => page.go({ whole: page.param("whole") ? null : "yes" }));
  const chart = curveChart({
    label: "Merit order",
    unit: "lei/MWh",
    height: windowShare(0.26, 170, 400),
    empty: `No ${offers.toLowerCase()} to show`,
    series: [
      { name: "Taken", colour: "accent", fill: "hatched" },
      { name: "Available", colour: "muted", fill: "tint" },
    ],
  });
  const caption = el("p", { class: "note spread" });
  const element = panel({ title: "Merit order", tools: [products, whole] }, chart, caption);

  return {
    element,
    render({ focus, following, ended, product }) {
      const lagging = page.viewer.role === "public" && following && !ended && page.now >= focus.start;
      const period = lagging ? periodAt(focus.start - INTERVAL) : focus;
      products.update(product);
      whole.setAttribute("aria-pressed", page.param("whole") !== null);
      const stack = stackOf(page, period, product, takenOf);
      // While the clock moves on, the last curves stand under their own label until the next have loaded.
      if (!stack && following) return;
      const own = stack && !stack.complete && page.viewer.role === "participant";
      show(element.note, own ? `#${period.number}, yours only` : `#${period.number}`);
      const hidden = stack && !stack.complete && page.viewer.role === "public";
      const instead = stack ? hidden && `${offers} are public once the interval ends` : "Loading…";
      const { taken = [], available = [], levels, words } = instead ? { words: [instead] } : curves(stack, product);
      const mostTaken = Math.max(0, ...taken.map((curve) => total(curve.steps)));
      const reach = page.param("whole") ? Infinity : Math.max(LEAST_REACH_MW, Math.ceil(mostTaken / 50) * 100);
      chart.update({ curves: [taken, available], levels, reach });
      show(
        caption,
        words.map((text) => el("span", {}, text)),
      );
    },
  };
}

/** What the viewer may know of a product's offers; null while it loads. */
function stackOf(page, period, product, takenOf) {
  const interval = period.stamp;
  const estimates = live(page, "imbalance-prices", { day: dayOf(period.start) });
  // Others' offers are disclosed when the interval ends, so they are listed anew then.
  const ended = estimates.items.some((value) => value.interval === interval && value.status === "estimated");
  const orders = live(page, "merit-orders", { interval, product }, (!page.seesAll && ended) || undefined);
  const marginals = live(page, "marginal-prices", { day: dayOf(period.start) });
  const accepted = takenOf(page, period, product, { disclosed: ended && !page.seesAll });
  if (!(estimates.loaded && orders.loaded && marginals.loaded && accepted)) return null;
  const here = marginals.items.filter((value) => ms(value.interval) === period.start);
  return {
    ...accepted,
    complete: page.seesAll || ended,
    steps: (direction) => orders.items.find((order) => order.direction === direction)?.steps ?? [],
    marginal: (direction, traded = product) =>
      here.find((value) => value.product === traded && value.direction === direction)?.price ?? null,
  };
}
