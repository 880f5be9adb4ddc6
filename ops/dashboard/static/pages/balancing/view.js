// Which day, interval and product the address asks for.

import { ms, periodsOf } from "../../lib/time.js";
import { PRODUCTS } from "./topics.js";

/** `focus` is the interval chosen. With none, it follows the market's clock as far as the day allows. */
export function viewOf(page) {
  const day = page.day();
  const periods = periodsOf(day);
  const chosen = periods[Number(page.param("interval")) - 1];
  const focus = chosen ?? periods.findLast((period) => page.now !== null && period.start <= page.now) ?? periods[0];
  const product = Object.hasOwn(PRODUCTS, page.param("product")) ? page.param("product") : "mfrr";
  return { day, periods, focus, product, following: !chosen, ended: page.now >= focus.end };
}

/** Puts an interval in the address, with its explanation open if `explain`. */
export function choose(page, day, period, explain = page.param("explain") !== null) {
  page.go({ day, interval: period.number, explain: explain ? "yes" : null });
}

/** For each period, its one value among `items`, or undefined. */
export function byPeriod(periods, items) {
  const found = new Map(items.map((value) => [ms(value.interval), value]));
  return periods.map((period) => found.get(period.start));
}
