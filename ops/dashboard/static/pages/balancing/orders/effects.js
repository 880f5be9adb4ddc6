// What an order would do, or why it is refused.

import { el, words } from "../../../lib/dom.js";
import { decimal } from "../../../lib/numbers.js";
import { badge, facts } from "../../../lib/pieces.js";
import { table } from "../../../lib/table.js";
import { clockTime } from "../../../lib/time.js";
import { numberColumn } from "../topics.js";

export function refusal(heading, { reason, detail }) {
  return [badge(`${heading}: ${words(reason)}`, "critical"), el("p", {}, detail)];
}

export function effects(trial) {
  const change = (before, after, unit) => `${decimal(before)} → ${decimal(after)} ${unit}`;
  const units = new Set(trial.lines.filter((line) => line.fate === "taken").map((line) => line.unit));
  const nextInterval = trial.next_interval_cost && [["In the next interval", `${decimal(trial.next_interval_cost)} lei`]];
  return [
    facts([
      [trial.order === "demand" ? "On the bids of" : "If sent at", clockTime(trial.time_mark, { seconds: true })],
      [
        "Takes",
        el("span", { title: [...units].join(", ") }, `${decimal(trial.taken_mw)} MW, ${decimal(trial.taken_mwh)} MWh`),
      ],
      ["Costs", `${decimal(trial.cost)} lei`],
      ...(nextInterval || []),
      ["Repricing earlier ones", `${decimal(trial.repricing_cost)} lei`],
      ["Marginal price", change(trial.marginal_price_before, trial.marginal_price, "lei/MWh")],
      ["Imbalance price", change(trial.estimate_before.price, trial.estimate.price, "lei/MWh")],
    ]),
    trial.detail && el("p", {}, badge("Note", "warning"), ` ${trial.detail}`),
    trial.other_outcome && bothOutcomes(trial),
  ];
}

/** The need ends within a bid's minimum, so the dispatcher chooses between too little and too much. */
function bothOutcomes({ taken_mw, cost, marginal_price, estimate, other_outcome: other }) {
  const own = { overshoot: !other.overshoot, taken_mw, cost, marginal_price, imbalance_price: estimate.price, own: true };
  const name = (row) => el(row.own ? "b" : "span", {}, row.overshoot ? "Overshoot" : "Stop short", row.own && " ✓");
  const list = table({
    label: "Both outcomes",
    columns: [
      { title: "At a minimum", value: name },
      numberColumn("MW", "taken_mw"),
      numberColumn("Lei", "cost"),
      numberColumn("Marginal", "marginal_price"),
      numberColumn("Imbalance", "imbalance_price"),
    ],
  });
  list.update(other.overshoot ? [own, other] : [other, own]);
  return list;
}
