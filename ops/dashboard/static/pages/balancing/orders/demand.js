// The form in which a demand for RR or scheduled mFRR is entered.

import { el, show } from "../../../lib/dom.js";
import { decimal } from "../../../lib/numbers.js";
import { field, select } from "../../../lib/pieces.js";
import { dayOf, ms, periodAt } from "../../../lib/time.js";
import { deadline, openIntervals, when } from "../timetable.js";
import { live, PRODUCTS, TERTIARY } from "../topics.js";
import { DIRECTIONS, orderForm, overshootBox, powerInput, typed } from "./form.js";

export function demandForm(page) {
  const [product, direction, mw, overshoot] = [select(TERTIARY), select(DIRECTIONS), powerInput(), overshootBox()];
  const limit = el("input", {
    inputmode: "decimal",
    pattern: " *(-?[0-9]+([.,][0-9]{1,2})?)? *",
    title: "The worst price to take, in lei/MWh",
    placeholder: "None",
  });
  const menu = el("select", { onchange: () => (picked = menu.value) });
  const standing = el("p", { class: "note" });
  // `picked` is an interval's stamp, or "" for the first that is open, which moves on with the clock.
  let [picked, address, first] = ["", null, null];
  const chosen = () => ({ interval: picked || first.stamp, product: product.value, direction: direction.value });

  const element = orderForm(page, {
    title: "Demand",
    type: "demand",
    controls: [
      field("Product", product),
      field("Direction", direction),
      field("For interval", menu),
      field("MW", mw),
      field("Price limit", limit),
      overshoot,
    ],
    read() {
      draw();
      return { ...chosen(), mw: typed(mw), overshoot: overshoot.input.checked, price_limit: typed(limit) };
    },
    describe,
  });
  element.querySelector("form").after(standing);
  element.addEventListener("change", () => page.refresh({ now: true }));
  let view;

  function draw() {
    const { day, focus } = view;
    const open = openIntervals(page, day, `${product.value}_demand`).map(({ period }) => period);
    first = open[0] ?? focus;
    const listed = picked && !open.some(({ stamp }) => stamp === picked) ? [periodAt(picked), ...open] : open;
    const name = ({ label, start }) => (dayOf(start) === day ? label : `${label}, ${dayOf(start)}`);
    show(
      menu,
      el("option", { value: "" }, open.length ? `Next: ${name(first)}` : name(first)),
      listed.map((period) => el("option", { value: period.stamp }, name(period))),
    );
    if (menu.value !== picked) menu.value = picked;
  }

  function timeLeft({ interval, product }) {
    const [closes, clears] = ["demand", "clearing"].map((name) => deadline(page, periodAt(interval), `${product}_${name}`));
    if (closes === null) return null;
    const tense = (moment, coming, past) => `${page.now <= moment ? coming : past} ${when(page, moment)}`;
    return `${tense(closes, "Closes", "Closed")}, ${tense(clears, "clears", "cleared")}`;
  }

  return {
    element,
    render(latest) {
      view = latest;
      const shown = view.following ? view.day : view.focus.stamp;
      if (shown !== address) picked = view.following ? "" : shown;
      address = shown;
      draw();
      const order = chosen();
      const same = (each) =>
        ms(each.interval) === ms(order.interval) && each.product === order.product && each.direction === order.direction;
      const earlier = live(page, "demands", { status: "waiting" }).items.find(same);
      show(element.note, timeLeft(order));
      show(standing, earlier && `It replaces the ${decimal(earlier.mw)} MW that are waiting.`);
      standing.hidden = !earlier;
      element.update();
    },
    /** Fills the form with a demand, to be changed. */
    edit(demand) {
      [picked, product.value, direction.value] = [demand.interval, demand.product, demand.direction];
      [mw.value, limit.value] = [demand.mw.replace(/\.000$/, ""), demand.price_limit ?? ""];
      overshoot.input.checked = demand.overshoot;
      element.forget();
      page.refresh({ now: true });
      mw.focus();
      mw.select();
    },
    withdraw({ interval, product, direction }) {
      const withdrawal = { interval, product, direction, mw: "0" };
      if (confirm(`Send ${describe(withdrawal)}?`)) element.sendAtOnce(withdrawal);
    },
  };
}

function describe({ interval, product, direction, mw, overshoot, price_limit: limit }) {
  const what = `${PRODUCTS[product]} ${direction} in ${periodAt(interval).label}`;
  if (Number(mw) === 0) return `the withdrawal of the demand for ${what}`;
  const price = limit !== undefined && `at ${decimal(limit)} or ${direction === "up" ? "less" : "more"}`;
  return [`a demand for ${decimal(mw)} MW of ${what}`, price, overshoot && "with overshoot"].filter(Boolean).join(", ");
}
