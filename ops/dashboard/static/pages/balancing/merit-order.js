// An interval's offers as curves: what is taken, what is left, and the marginal prices.

import { curveChart, windowShare } from "../../lib/charts.js";
import { el, show } from "../../lib/dom.js";
import { decimal, sum } from "../../lib/numbers.js";
import { button, choice, panel } from "../../lib/pieces.js";
import { dayOf, INTERVAL, ms, periodAt } from "../../lib/time.js";
import { live, PRODUCTS } from "./topics.js";

const DIRECTIONS = ["down", "up"];
const LEAST_REACH_MW = 200;

const total = (steps) =>
  sum(
    steps.map((step) => step.mw),
    3,
  );

export function meritOrder(page) {
  const products = choice("Product", PRODUCTS, (product) => page.go({ product }));
  const whole = button("All MW", () => page.go({ whole: page.param("whole") ? null : "yes" }));
  const chart = curveChart({
    label: "Merit order",
    unit: "lei/MWh",
    height: windowShare(0.26, 170, 400),
    empty: "No offers to show",
    series: [
      { name: "Taken", colour: "accent", fill: "hatched" },
      { name: "Available", colour: "muted", fill: "tint" },
    ],
  });
  const caption = el("p", { class: "note spread" });
  const element = panel({ title: "Merit order", tools: [products, whole] }, chart, caption);

  return {
    element,
    render({ focus, following, ended }) {
      const lagging = page.viewer.role === "public" && following && !ended && page.now >= focus.start;
      const period = lagging ? periodAt(focus.start - INTERVAL) : focus;
      const product = Object.hasOwn(PRODUCTS, page.param("product")) ? page.param("product") : "mfrr";
      products.update(product);
      whole.setAttribute("aria-pressed", page.param("whole") !== null);
      const stack = stackOf(page, period, product);
      // While the clock moves on, the last curves stand under their own label until the next have loaded.
      if (!stack && following) return;
      const own = stack && !stack.complete && page.viewer.role === "participant";
      show(element.note, own ? `#${period.number}, yours only` : `#${period.number}`);
      const { taken = [], available = [], levels, words } = curvesOf(stack, product, page.viewer.role);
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
function stackOf(page, period, product) {
  const interval = period.stamp;
  const estimates = live(page, "imbalance-prices", { day: dayOf(period.start) });
  // Others' offers are disclosed when the interval ends, so they are listed anew then.
  const ended = estimates.items.some((value) => value.interval === interval && value.status === "estimated");
  const orders = live(page, "merit-orders", { interval, product }, !page.seesAll && ended);
  const marginals = live(page, "marginal-prices", { day: dayOf(period.start) });
  const accepted =
    ended && !page.seesAll ? fromExplanation(page, interval, product) : fromTopics(page, period, product);
  if (!(estimates.loaded && orders.loaded && marginals.loaded && accepted)) return null;
  const here = marginals.items.filter((value) => ms(value.interval) === period.start && value.product === product);
  return {
    ...accepted,
    complete: page.seesAll || ended,
    steps: (direction) => orders.items.find((order) => order.direction === direction)?.steps ?? [],
    marginal: (direction) => here.find((value) => value.direction === direction)?.price ?? null,
  };
}

function fromTopics(page, period, product) {
  if (product === "afrr") {
    const covers = live(page, "reserve-cover", { interval: period.stamp });
    const { afrr, gate_closed } = covers.items[0] ?? {};
    return covers.loaded && { halfBandMw: gate_closed ? Math.min(afrr.required_mw, afrr.available_mw) / 2 : 0 };
  }
  const { items, loaded } = live(page, "transactions", { interval: period.stamp });
  const standing = items.filter((t) => t.product === product && t.status === "committed" && t.purpose !== "virtual");
  const offered = standing.filter((t) => t.offer_price !== null);
  return loaded && { taken: offered.map(({ direction, offer_price, mw }) => ({ direction, price: offer_price, mw })) };
}

/** Others' transactions are confidential, but an ended interval's explanation gives them without names. */
function fromExplanation(page, interval, product) {
  const { value } = page.answer(`/api/explain/${interval}`);
  if (!value) return null;
  // A cancellation that found no replacement names no product.
  const decisions = value.decisions.filter((decision) => (decision.product ?? product) === product);
  const net = new Map();
  for (const { direction, price, mw, fate } of decisions.flatMap((decision) => decision.lines)) {
    if (fate !== "taken" && fate !== "cancelled") continue;
    const before = net.get(direction + price)?.mw ?? "0";
    net.set(direction + price, { direction, price, mw: sum([before, fate === "taken" ? mw : `-${mw}`], 3) });
  }
  return { taken: [...net.values()].filter((step) => step.mw > 0), halfBandMw: (value.band?.selected_mw ?? 0) / 2 };
}

function curvesOf(stack, product, role) {
  if (!stack) return { words: ["Loading…"] };
  if (!stack.complete && role === "public") return { words: ["Offers are public once the interval ends"] };
  return product === "afrr" ? band(stack) : sides(stack);
}

/** mFRR and RR: down runs leftward from 0 and up rightward, each with what is taken first. */
function sides({ taken, steps, marginal }) {
  const curves = DIRECTIONS.map((direction) => {
    const best = (a, b) => (direction === "up" ? a.price - b.price : b.price - a.price);
    return { leftward: direction === "down", steps: taken.filter((step) => step.direction === direction).sort(best) };
  });
  const [down, up] = curves.map((curve) => total(curve.steps));
  return {
    taken: curves,
    available: curves.map((curve, side) => ({ ...curve, steps: steps(DIRECTIONS[side]), from: total(curve.steps) })),
    levels: DIRECTIONS.map((direction) => {
      const value = marginal(direction);
      return {
        value,
        label: `Marginal ${direction} ${decimal(value)}`,
        colour: direction,
        side: direction === "up" ? "right" : "left",
      };
    }),
    words: [`← Down: ${decimal(down)} MW taken`, `Up: ${decimal(up)} MW taken →`],
  };
}

/** aFRR has one order, of equivalent pairs priced at up less down (Order 61/2020, Art. 81). */
function band({ halfBandMw, steps, marginal }) {
  const [selected, left] = [[], []];
  let needed = halfBandMw;
  for (const { price, mw } of steps("both")) {
    const part = Math.min(needed, mw);
    selected.push({ price, mw: part.toFixed(3) });
    left.push({ price, mw: mw - part });
    needed -= part;
  }
  return {
    taken: [{ steps: selected }],
    available: [{ steps: left, from: total(selected) }],
    words: ["Up less down", `Marginal: up ${decimal(marginal("up"))}, down ${decimal(marginal("down"))}`],
  };
}
