// What the address chooses, and the reserve topics' values for it.

import { periodAt, periodsOf } from "../../lib/time.js";

export const RESERVES = {
  "fcr-both": "FCR",
  "afrr-up": "aFRR up",
  "afrr-down": "aFRR down",
  "mfrr-up": "mFRR up",
  "mfrr-down": "mFRR down",
  "rr-up": "RR up",
  "rr-down": "RR down",
};

export const reserveOf = ({ product, direction }) => `${product}-${direction}`;

/** `results` and `awards` are the day's, of every reserve, and null while they load. */
export function viewOf(page) {
  const day = page.day();
  const ofDay = (topic, stands) => {
    const key = (value) => [value.interval, reserveOf(value), value.participant].join("/");
    const { items, loaded } = page.live(topic, { day }, { key });
    return loaded ? items.filter(stands) : null;
  };
  const results = ofDay("reserve-results", (result) => result.tenders.length > 0);
  const awards = ofDay("reserve-awards", (award) => award.pairs.length > 0);
  const bought = Object.keys(RESERVES).find((name) => results?.some((result) => reserveOf(result) === name));
  const reserve = Object.hasOwn(RESERVES, page.param("reserve")) ? page.param("reserve") : (bought ?? "fcr-both");
  const chosen = (values) => values?.filter((value) => reserveOf(value) === reserve) ?? null;
  return { day, periods: periodsOf(day), reserve, results, awards, chosen };
}

export const INTERVAL_COLUMN = { title: "Interval", value: (row) => periodAt(row.interval).label };
