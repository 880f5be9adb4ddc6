// The merit orders of the terms of 2020.

import { decimal, sum } from "../../../lib/numbers.js";
import { live } from "../topics.js";
import { sides, split, stepsTaken, total } from "./curves.js";

export const OFFERS = {
  offers: "Offers",
  takenOf: (page, period, product, { disclosed }) => (disclosed ? fromExplanation : fromTopics)(page, period, product),
  curves: (stack, product) => (product === "afrr" ? band(stack) : sides(stack)),
};

function fromTopics(page, period, product) {
  if (product === "afrr") {
    const covers = live(page, "reserve-cover", { interval: period.stamp });
    const { afrr, gate_closed } = covers.items[0] ?? {};
    return covers.loaded && { halfBandMw: gate_closed ? Math.min(afrr.required_mw, afrr.available_mw) / 2 : 0 };
  }
  const { items, loaded } = live(page, "transactions", { interval: period.stamp });
  return loaded && { taken: stepsTaken(items.filter((t) => t.product === product)) };
}

/** Others' transactions are confidential, but an ended interval's explanation gives them without names. */
function fromExplanation(page, period, product) {
  const { value } = page.answer(`/api/explain/${period.stamp}`);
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

/** aFRR has one order, of equivalent pairs priced at up less down (Order 61/2020, Art. 81). */
function band({ halfBandMw, steps, marginal }) {
  const [selected, left] = split(steps("both"), halfBandMw);
  return {
    taken: [{ steps: selected }],
    available: [{ steps: left, from: total(selected) }],
    words: ["Up less down", `Marginal: up ${decimal(marginal("up"))}, down ${decimal(marginal("down"))}`],
  };
}
