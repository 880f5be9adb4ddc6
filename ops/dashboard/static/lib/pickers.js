// Controls that choose what a page shows, and keep it in the address.

import { el } from "./dom.js";
import { button } from "./pieces.js";
import { addDays, isDay, ROMANIA } from "./time.js";

/** Chooses `page.day(zone)`. Call `update()` in each render. */
export function dayPicker(page, zone = ROMANIA) {
  const pick = (day) => isDay(day) && page.go({ day, interval: null, explain: null });
  const input = el("input", { type: "date", min: "2000-01-01", max: "2099-12-31", onchange: () => pick(input.value) });
  return stepper(
    "Day",
    input,
    (count) => pick(addDays(page.day(zone), count)),
    () => page.day(zone),
  );
}

/** A control between two arrows. `update()` sets it to `current()` if that has changed. */
export function stepper(name, control, step, current) {
  let shown;
  control.setAttribute("aria-label", name);
  const arrow = (text, word, count) =>
    button(text, () => step(count), { "aria-label": `${word} ${name.toLowerCase()}` });
  return Object.assign(el("span", { class: "stepper" }, arrow("‹", "Previous", -1), control, arrow("›", "Next", 1)), {
    update({ force = false } = {}) {
      if (force || current() !== shown) control.value = shown = current();
    },
  });
}
