// The merit orders of the terms of 2024.

import { decimal } from "../../../lib/numbers.js";
import { ms } from "../../../lib/time.js";
import { deadline } from "../timetable.js";
import { live } from "../topics.js";
import { DIRECTIONS, sides, split, stepsTaken } from "./curves.js";

export const BIDS = {
  offers: "Bids",
  takenOf(page, period, product, { disclosed }) {
    if (product === "afrr") return fromCycles(page, period);
    return (disclosed ? fromExplanation : fromTransactions)(page, period, product);
  },
  curves: (stack, product) => ({ afrr: cycled, mfrr: scheduledAndDirect, rr: sides })[product](stack),
};

function fromCycles(page, period) {
  const { items, loaded } = live(page, "afrr-cycles", { interval: period.stamp });
  return loaded && { cycles: items };
}

function fromTransactions(page, period, product) {
  const { items, loaded } = live(page, "transactions", { interval: period.stamp });
  const directOpens = deadline(page, period, "mfrr_clearing");
  // A direct activation from before this interval's window runs on from the last, and took that one's bids.
  const directHere = (t) => t.product === `${product}_direct` && ms(t.accepted_at) >= directOpens;
  return loaded && directOpens && { taken: stepsTaken(items.filter((t) => t.product === product || directHere(t))) };
}

/** Others' transactions are confidential, but an ended interval's explanation gives their bids without names. */
function fromExplanation(page, period, product) {
  const { value } = page.answer(`/api/explain/${period.stamp}`);
  return value && { taken: (value.bids ?? []).filter((line) => line.product === product && line.fate === "taken") };
}

/** The line is at the worse of the two prices, and its label gives both. */
function scheduledAndDirect(stack) {
  const curves = sides(stack);
  const levels = DIRECTIONS.map((direction, side) => {
    const [scheduled, direct] = [stack.marginal(direction), stack.marginal(direction, "mfrr_direct")];
    if (direct === null) return curves.levels[side];
    const label = `${scheduled === null ? "Direct" : `Sched. ${decimal(scheduled)}, direct`} ${decimal(direct)}`;
    return { ...curves.levels[side], value: direct, label };
  });
  return { ...curves, levels };
}

/** aFRR bids stand whole for every cycle, so what is shown as taken is the furthest that a cycle went. */
function cycled({ cycles, complete, steps, marginal }) {
  // Setpoints do not follow the merit order, and one's own steps are not the whole of it.
  const inOrder = cycles.filter((cycle) => complete && cycle.source === "demand");
  const most = (among, sign) => among.reduce((mw, cycle) => Math.max(mw, sign * cycle.covered_mw), 0);
  const parts = { down: split(steps("down"), most(inOrder, -1)), up: split(steps("up"), most(inOrder, 1)) };
  const taken = DIRECTIONS.flatMap((direction) => parts[direction][0].map((step) => ({ direction, ...step })));
  const [down, up] = [-1, 1].map((sign) => decimal(most(cycles, sign).toFixed(3)));
  return {
    ...sides({ taken, steps: (direction) => parts[direction][1], marginal }, "Mean"),
    words: [`← Down: ${down} MW`, "at most in a cycle", `Up: ${up} MW →`],
  };
}
