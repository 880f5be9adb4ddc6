// Which terms a delivery day has, and the deadlines of its intervals under those of 2024.

import { addDays, clockTime, countdown, dayOf, MINUTE, periodsOf } from "../../lib/time.js";

/** A day's dated rules; null while they load. No topic tells of a change, so they are asked for each market minute. */
export function rulesOf(page, day) {
  return page.answer("/api/rules", { day }, [page.status.terms, Math.floor(page.now / MINUTE)]).value;
}

/** When the deadline comes that a rule such as `rr_demand_minutes` sets. Null while loading, and under other terms. */
export function deadline(page, period, name) {
  return deadlineUnder(rulesOf(page, dayOf(period.start)), period, name);
}

/** The day's intervals that have not passed that deadline, as { period, closes }; on the market's day, the next's too. */
export function openIntervals(page, day, name) {
  const days = page.now !== null && day === dayOf(page.now) ? [day, addDays(day, 1)] : [day];
  return days
    .flatMap((each) => {
      const rules = rulesOf(page, each);
      return periodsOf(each).map((period) => ({ period, closes: deadlineUnder(rules, period, name) }));
    })
    .filter(({ closes }) => closes !== null && page.now <= closes);
}

/** "in 4:05", or once it has passed, "at 11:48". */
export function when(page, moment) {
  return page.now !== null && page.now <= moment ? `in ${countdown(moment - page.now)}` : `at ${clockTime(moment)}`;
}

function deadlineUnder(rules, period, name) {
  if (rules?.balancing_terms !== "2024") return null;
  return period.start + (name === "direct_closing" ? 1 : -1) * rules[`${name}_minutes`] * MINUTE;
}
