// A form for a dispatch order. Only what has been previewed can be sent, and a read-only viewer can only preview.

import { freshId, get, send } from "../../../lib/api.js";
import { el, show } from "../../../lib/dom.js";
import { badge, button, checkbox, panel } from "../../../lib/pieces.js";
import { live } from "../topics.js";
import { effects, refusal } from "./effects.js";

export const DIRECTIONS = { up: "Up", down: "Down" };

export function overshootBox() {
  return checkbox("Overshoot", { title: "Take a last bid whose minimum is more than is needed" });
}

export function powerInput() {
  const pattern = " *[0-9]+([.][0-9]{1,3}|,[0-9]{1,2})? *";
  return el("input", { inputmode: "decimal", required: true, pattern, title: "MW, such as 25 or 12.5" });
}

/** What was typed, with a decimal point; undefined if nothing was. */
export function typed(input) {
  return input.value.trim().replace(",", ".") || undefined;
}

/**
 * A panel that sends messages of one `type`. `read()` gives the `interval` and the other fields from the `controls`,
 * and `describe(order)` puts them in words. Call `update()` in each render, and `forget()` on changing a control.
 */
export function orderForm(page, { title, type, controls, read, describe }) {
  const sends = page.writes("dispatch");
  const form = el("form", { class: "form", onsubmit: preview, oninput: forget }, controls, el("button", {}, "Preview"));
  const outcome = el(
    "div",
    { role: "status" },
    el("p", { class: "note" }, "A preview changes nothing.", sends && " Sending comes after it."),
  );
  const confirm = button("", submit, { class: "primary wrapping", hidden: true });
  const element = panel({ title, span: 4 }, form, outcome, sends && confirm);
  // `previewed` has its id already, so that sending it again after a lost answer cannot activate twice.
  let [previewed, awaited, chosen] = [null, null, null];

  function forget() {
    if (previewed) show(outcome);
    [previewed, confirm.hidden] = [null, true];
  }

  async function preview(event) {
    event.preventDefault();
    forget();
    const { interval, ...fields } = read();
    const order = { type, id: freshId("desk"), interval, ...fields };
    [previewed, awaited] = [order, null];
    try {
      const trial = await get(`/api/what-if/${interval}`, { order: type, ...fields });
      if (previewed !== order) return;
      show(outcome, trial.status === "accepted" ? effects(trial) : refusal("Would be rejected", trial));
      show(confirm, `Send ${describe(order)}`);
      confirm.hidden = trial.status !== "accepted";
    } catch (error) {
      if (previewed === order) show(outcome, badge("No preview", "critical"), ` ${error.message}`);
    }
  }

  async function submit() {
    confirm.disabled = true;
    await deliver(previewed);
    confirm.disabled = false;
  }

  async function deliver(order) {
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

  return Object.assign(element, {
    forget,
    /** For an order that has nothing to preview. */
    sendAtOnce(fields) {
      forget();
      deliver({ type, id: freshId("desk"), ...fields });
    },
    update() {
      const address = [page.param("day"), page.param("interval")].join();
      if (address !== chosen) forget();
      chosen = address;
      const ack = awaited && live(page, "acks", { interval: awaited.interval, id: awaited.id }).items[0];
      if (ack) answered(ack);
    },
  });
}
