// Lays a merit order's steps out as curves.

import { decimal, sum } from "../../../lib/numbers.js";

export const DIRECTIONS = ["down", "up"];

export const total = (steps) =>
  sum(
    steps.map((step) => step.mw),
    3,
  );

/** The first `mw` of the steps, and the rest. */
export function split(steps, mw) {
  const [first, rest] = [[], []];
  let needed = mw;
  for (const step of steps) {
    const part = Math.min(needed, step.mw);
    first.push({ price: step.price, mw: part.toFixed(3) });
    rest.push({ price: step.price, mw: step.mw - part });
    needed -= part;
  }
  return [first, rest];
}

/** Down runs leftward from 0 and up rightward, each with what is taken first. */
export function sides({ taken, steps, marginal }, priceName = "Marginal") {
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
        label: `${priceName} ${direction} ${decimal(value)}`,
        colour: direction,
        side: direction === "up" ? "right" : "left",
      };
    }),
    words: [`← Down: ${decimal(down)} MW taken`, `Up: ${decimal(up)} MW taken →`],
  };
}

/** The steps that these transactions took. */
export function stepsTaken(transactions) {
  return transactions
    .filter((t) => t.status === "committed" && t.purpose !== "virtual" && t.offer_price !== null)
    .map(({ direction, offer_price, mw }) => ({ direction, price: offer_price, mw }));
}
