// An activation: under the terms of 2020 of mFRR or RR, and under those of 2024 a direct one of mFRR.

import { show } from "../../../lib/dom.js";
import { decimal } from "../../../lib/numbers.js";
import { badge, field, select } from "../../../lib/pieces.js";
import { periodAt } from "../../../lib/time.js";
import { deadline, openIntervals, when } from "../timetable.js";
import { PRODUCTS, TERTIARY } from "../topics.js";
import { viewOf } from "../view.js";
import { DIRECTIONS, orderForm, overshootBox, powerInput, typed } from "./form.js";

export function activation(page) {
  const [product, direction, mw] = [select(TERTIARY), select(DIRECTIONS), powerInput()];
  const element = orderForm(page, {
    title: "Activation",
    type: "activation",
    controls: [field("Product", product), field("Direction", direction), field("MW", mw)],
    read: () => ({
      interval: viewOf(page).focus.stamp,
      product: product.value,
      direction: direction.value,
      mw: typed(mw),
    }),
    describe: (order) => describe(order, PRODUCTS[order.product]),
  });
  return {
    element,
    render({ focus }) {
      show(element.note, focus.label);
      element.update();
    },
  };
}

export function directActivation(page) {
  const [direction, mw, overshoot] = [select(DIRECTIONS), powerInput(), overshootBox()];
  let target;
  const element = orderForm(page, {
    title: "Direct activation",
    type: "activation",
    controls: [field("Direction", direction), field("MW", mw), overshoot],
    read: () => ({
      interval: target.stamp,
      product: "mfrr",
      direction: direction.value,
      mw: typed(mw),
      overshoot: overshoot.input.checked,
    }),
    describe: (order) => `${describe(order, "direct mFRR")} and the next${order.overshoot ? ", with overshoot" : ""}`,
  });
  return {
    element,
    render({ day, focus, following }) {
      // For most of an interval, the window that is open is the next one's.
      target = (following && openIntervals(page, day, "direct_closing")[0]?.period) || focus;
      const [opens, closes] = ["mfrr_clearing", "direct_closing"].map((name) => deadline(page, target, name));
      show(element.note, `${target.label} `, opens !== null && windowState(page, opens, closes));
      element.update();
    },
  };
}

function windowState(page, opens, closes) {
  if (page.now < opens) return badge(`Opens ${when(page, opens)}`);
  return page.now <= closes ? badge(`Closes ${when(page, closes)}`, "good") : badge(`Closed ${when(page, closes)}`);
}

function describe(order, product) {
  return `${decimal(order.mw)} MW of ${product} ${order.direction} in ${periodAt(order.interval).label}`;
}
