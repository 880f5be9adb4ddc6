// An activation. Only what has been previewed can be sent, and a read-only viewer can only preview.

import { freshId, get, send } from "../../lib/api.js";
import { el, show, words } from "../../lib/dom.js";
import { decimal } from "../../lib/numbers.js";
import { badge, button, facts, field, panel, select } from "../../lib/pieces.js";
import { clockTime, periodAt } from "../../lib/time.js";
import { live, PRODUCTS } from "./topics.js";
import { viewOf } from "./view.js";

export function activation(page) {
  const sends = page.writes("dispatch");
  const product = select({ mfrr: PRODUCTS.mfrr, rr: PRODUCTS.rr });
  const direction = select({ up: "Up", down: "Down" });
  const mw = el("input", {
    inputmode: "decimal",
    required: true,
    pattern: " *[0-9]+([.][0-9]{1,3}|,[0-9]{1,2})? *",
    title: "MW, such as 25 or 12.5",
  });
  const controls = [
    field("Product", product),
    field("Direction", direction),
    field("MW", mw),
    el("button", {}, "Preview"),
  ];
  const form = el("form", { class: "form", onsubmit: preview, oninput: forget }, controls);
  const outcome = el(
    "div",
    { role: "status" },
    el("p", { class: "note" }, "A preview changes nothing.", sends && " Sending comes after it."),
  );
  const confirm = button("", submit, { class: "primary", hidden: true });
  const element = panel({ title: "Activation", span: 4 }, form, outcome, sends && confirm);
  // `previewed` has its id already, so that sending it again after a lost answer cannot activate twice.
  let [previewed, awaited, chosen] = [null, null, null];

  function forget() {
    if (previewed) show(outcome);
    [previewed, confirm.hidden] = [null, true];
  }

  async function preview(event) {
    event.preventDefault();
    forget();
    const { focus } = viewOf(page);
    const terms = { product: product.value, direction: direction.value, mw: mw.value.trim().replace(",", ".") };
    const order = { type: "activation", id: freshId("desk"), interval: focus.stamp, ...terms };
    [previewed, awaited] = [order, null];
    try {
      const trial = await get(`/api/what-if/${focus.stamp}`, terms);
      if (previewed !== order) return;
      show(outcome, trial.status === "accepted" ? effects(trial) : refusal("Would be rejected", trial));
      show(confirm, `Send ${describe(order)}`);
      confirm.hidden = trial.status !== "accepted";
    } catch (error) {
      if (previewed === order) show(outcome, badge("No preview", "critical"), ` ${error.message}`);
    }
  }

  async function submit() {
    const order = previewed;
    confirm.disabled = true;
    try {
      const [ack] = await send("dispatch", order);
      if (previewed === order) forget();
      awaited = order;
      if (ack) answered(ack);
      else show(outcome, `Sent ${describe(order)}. Waiting for its ack…`);
    } catch (error) {
      const advice = error.passing && ". It may have arrived: sending it again is safe.";
      show(outcome, badge("Not confirmed", "critical"), ` ${error.message}`, advice);
    }
    confirm.disabled = false;
  }

  function answered(ack) {
    const accepted = [
      badge("Accepted", "good"),
      ` ${describe(awaited)}, as ${ack.id}`,
      ack.detail && el("p", {}, badge("Note", "warning"), ` ${ack.detail}`),
    ];
    show(outcome, ack.status === "accepted" ? accepted : refusal("Rejected", ack));
    awaited = null;
  }

  return {
    element,
    render({ focus }) {
      show(element.note, focus.label);
      const address = [page.param("day"), page.param("interval")].join();
      if (address !== chosen) forget();
      chosen = address;
      const ack = awaited && live(page, "acks", { interval: awaited.interval, id: awaited.id }).items[0];
      if (ack) answered(ack);
    },
  };
}

function describe(order) {
  return `${decimal(order.mw)} MW of ${PRODUCTS[order.product]} ${order.direction} in ${periodAt(order.interval).label}`;
}

function refusal(heading, { reason, detail }) {
  return [badge(`${heading}: ${words(reason)}`, "critical"), el("p", {}, detail)];
}

function effects(trial) {
  const change = (before, after, unit) => `${decimal(before)} → ${decimal(after)} ${unit}`;
  const units = new Set(trial.lines.filter((line) => line.fate === "taken").map((line) => line.unit));
  return [
    facts([
      ["If sent at", clockTime(trial.time_mark, { seconds: true })],
      [
        "Takes",
        el("span", { title: [...units].join(", ") }, `${decimal(trial.taken_mw)} MW, ${decimal(trial.taken_mwh)} MWh`),
      ],
      ["Costs", `${decimal(trial.cost)} lei`],
      ["Repricing earlier ones", `${decimal(trial.repricing_cost)} lei`],
      ["Marginal price", change(trial.marginal_price_before, trial.marginal_price, "lei/MWh")],
      ["Imbalance price", change(trial.estimate_before.price, trial.estimate.price, "lei/MWh")],
    ]),
    trial.detail && el("p", {}, badge("Note", "warning"), ` ${trial.detail}`),
  ];
}
