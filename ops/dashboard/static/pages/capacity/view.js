// What the address chooses, and the capacity topics' values for it.

import { CET, periodAt, periodsOf } from "../../lib/time.js";

export const DIRECTIONS = { "RO-RS": "RO → RS", "RS-RO": "RS → RO", "RO-BG": "RO → BG", "BG-RO": "BG → RO" };

const HOURLY = { zone: CET, minutes: 60 };
const KEY_FIELDS = ["from_zone", "to_zone", "start", "participant", "counterparty", "holder", "id"];

export function viewOf(page) {
  const day = page.day(CET);
  const direction = Object.hasOwn(DIRECTIONS, page.param("direction")) ? page.param("direction") : "RO-RS";
  const [from_zone, to_zone] = direction.split("-");
  const border = from_zone === "RO" ? to_zone : from_zone;
  const rows = (topic, query) => {
    const key = (value) => KEY_FIELDS.map((name) => value[name]).join("/");
    const { items, loaded } = page.live(topic, query, { key, zone: CET });
    return loaded ? items : null;
  };
  const month = day.slice(0, 7);
  return {
    direction,
    border,
    month,
    hours: periodsOf(day, HOURLY),
    // Both are null while loading.
    ofDay: (topic) => rows(topic, { day, from_zone, to_zone }),
    ofMonth: (topic) => rows(topic, { month, border }),
  };
}

export const hourColumn = { title: "Hour", value: (row) => periodAt(row.start, HOURLY).label };

export function textColumn(title, name, wraps = false) {
  return { title, wraps, value: (row) => row[name] };
}

export function numberColumn(title, name) {
  return { title, numeric: true, value: (row) => row[name] };
}

/** Capacity is traded in whole MW, so decimals are shown only where there are some. */
export function megawatts(value) {
  return value?.replace(/\.000$/, "");
}

export function powerColumn(title, name) {
  return { title, numeric: true, value: (row) => megawatts(row[name]) };
}
