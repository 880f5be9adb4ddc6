// The day, zone and period that the address asks for, with the day's public values.

import { CET, periodsOf } from "../../lib/time.js";

const HOME = "RO";
const border = (value) => `${value.from_zone}/${value.to_zone}/${value.start}`;

const KEYS = {
  "dayahead-auctions": (value) => value.day,
  "dayahead-results": (value) => `${value.zone}/${value.start}`,
  "dayahead-curves": (value) => `${value.zone}/${value.start}`,
  "dayahead-flows": border,
  "dayahead-trades": (value) => `${value.participant}/${value.id}`,
  "dayahead-notes": (value) => `${value.day}/${value.zone}/${value.participant}`,
  "shadow-results": border,
  "shadow-rights": (value) => `${border(value)}/${value.participant}`,
};

/** The latest values of a topic, or null while they load. */
export function live(page, topic, query) {
  const { items, loaded } = page.live(topic, query, { key: KEYS[topic], zone: CET });
  return loaded ? items : null;
}

export function viewOf(page) {
  const day = page.day(CET);
  const auction = live(page, "dayahead-auctions", { day })?.[0];
  const results = live(page, "dayahead-results", { day });
  const periods = periodsOf(day, { zone: CET, minutes: auction?.minutes ?? 60 });
  const named = new Set(results?.length ? results.map((result) => result.zone) : [HOME]);
  const zones = [...named].sort((a, b) => (b === HOME) - (a === HOME) || a.localeCompare(b));
  const byPlace = new Map(results?.map((result) => [KEYS["dayahead-results"](result), result]));
  const running = periods.find((period) => period.start <= page.now && page.now < period.end);
  return {
    day,
    auction,
    periods,
    zones,
    zone: named.has(page.param("zone")) ? page.param("zone") : zones[0],
    period: periods[page.param("period") - 1] ?? running ?? periods[0],
    loaded: results !== null,
    flows: live(page, "dayahead-flows", { day }),
    result: (zone, period) => byPlace.get(`${zone}/${period.stamp}`),
    label: (start) => periods.find((period) => period.stamp === start)?.label ?? start,
  };
}
