// Chooses the day and the interval.

import { el, show } from "../../lib/dom.js";
import { dayPicker, stepper } from "../../lib/pickers.js";
import { badge, button } from "../../lib/pieces.js";
import { dayOf, INTERVAL, isDay, periodAt } from "../../lib/time.js";
import { choose, viewOf } from "./view.js";

export function stepInterval(page, count) {
  const start = viewOf(page).focus.start + count * INTERVAL;
  if (isDay(dayOf(start))) choose(page, dayOf(start), periodAt(start));
}

export function toolbar(page) {
  let listedDay;
  const days = dayPicker(page);
  const menu = el("select", { onchange: () => choose(page, listedDay, { number: menu.value }) });
  const intervals = stepper(
    "Interval",
    menu,
    (count) => stepInterval(page, count),
    () => viewOf(page).focus.number,
  );
  const explain = button("Explain", () => choose(page, page.day(), viewOf(page).focus, true));
  const follow = button("Follow the clock", () => page.go({ day: null, interval: null, explain: null }));
  const note = el("span", { class: "note" });
  return {
    element: el("div", { class: "toolbar" }, days, intervals, explain, follow, note),
    render({ day, periods, following, terms }) {
      const force = day !== listedDay;
      if (force)
        show(
          menu,
          periods.map((period) => el("option", { value: period.number }, period.label)),
        );
      listedDay = day;
      days.update();
      intervals.update({ force });
      follow.setAttribute("aria-pressed", following && page.param("day") === null);
      show(
        note,
        terms === "2024" && [badge("Terms of 2024"), " "],
        `Romanian time, ${periods.length} intervals. Click one in a chart for its explanation.`,
      );
    },
  };
}
