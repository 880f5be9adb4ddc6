// The market calendars, whatever zone the browser is in. A moment is milliseconds, or the API's RFC 3339 string.

export const ROMANIA = "Europe/Bucharest";
export const CET = "Europe/Brussels";
export const MINUTE = 60_000;
export const INTERVAL = 15 * MINUTE;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const ZONE_NAMES = { [ROMANIA]: { 2: "EET", 3: "EEST" }, [CET]: { 1: "CET", 2: "CEST" } };

const offsetFormat = remembered((timeZone) => new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" }));
// Both zones are a whole number of hours ahead of UTC, and change on the hour.
const hoursAhead = remembered((hour, zone) =>
  Number(
    offsetFormat(zone)
      .format(hour * HOUR)
      .match(/\+(\d\d)/)[1],
  ),
);

export function ms(moment) {
  return typeof moment === "string" ? Date.parse(moment) : moment;
}

/** A moment as the API writes it: 2026-05-04T10:00:00Z. */
export function stamp(moment) {
  return new Date(moment).toISOString().replace(".000Z", "Z");
}

export function dayOf(moment, zone = ROMANIA) {
  return wallClock(moment, zone).slice(0, 10);
}

/** 13:00, or 13:00:05. */
export function clockTime(moment, { zone = ROMANIA, seconds = false } = {}) {
  return wallClock(moment, zone).slice(11, seconds ? 19 : 16);
}

/** 2026-05-04 13:00:05 EEST. */
export function dateTime(moment, zone = ROMANIA) {
  return `${dayOf(moment, zone)} ${clockTime(moment, { zone, seconds: true })} ${zoneName(moment, zone)}`;
}

/** Whether this is a day that the market's calendar has, written as 2026-05-04. */
export function isDay(text) {
  return /^20\d\d-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text)) && addDays(text, 0) === text;
}

export function addDays(day, count) {
  return new Date(Date.parse(day) + count * DAY).toISOString().slice(0, 10);
}

export function dayStart(day, zone = ROMANIA) {
  const midnight = Date.parse(day);
  return midnight - offset(midnight - offset(midnight, zone), zone);
}

/**
 * A day's 92, 96 or 100 intervals, or its periods of other `minutes`, each as
 * { number, start, end, stamp, label: "#53 13:00–13:15", tick }. When the clocks change, labels name the zone.
 */
export function periodsOf(day, { zone = ROMANIA, minutes = 15 } = {}) {
  return periods(day, zone, minutes);
}

/** The interval, or other period, that holds a moment. */
export function periodAt(moment, { zone = ROMANIA, minutes = 15 } = {}) {
  const all = periods(dayOf(moment, zone), zone, minutes);
  return all[Math.floor((ms(moment) - all[0].start) / (minutes * MINUTE))];
}

/** A length of time as 4:05, or 1:04:05. */
export function countdown(milliseconds) {
  const seconds = Math.max(0, Math.ceil(milliseconds / 1000));
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return parts
    .slice(parts[0] ? 0 : 1)
    .map((part, place) => String(part).padStart(place ? 2 : 1, "0"))
    .join(":");
}

const periods = remembered((day, zone, minutes) => {
  const [first, last, length] = [dayStart(day, zone), dayStart(addDays(day, 1), zone), minutes * MINUTE];
  return Array.from({ length: (last - first) / length }, (_, index) => {
    const [number, start] = [index + 1, first + index * length];
    const from = clockTime(start, { zone });
    // By the start's own offset, so that the interval before the change does not seem to run backwards.
    const to = new Date(start + length + offset(start, zone)).toISOString().slice(11, 16);
    const label = `#${number} ${from}–${to}${last - first === DAY ? "" : ` ${zoneName(start, zone)}`}`;
    return { number, start, end: start + length, stamp: stamp(start), label, tick: `${from}\n#${number}` };
  });
});

function offset(moment, zone) {
  return hoursAhead(Math.floor(ms(moment) / HOUR), zone) * HOUR;
}

function zoneName(moment, zone) {
  return ZONE_NAMES[zone][offset(moment, zone) / HOUR];
}

function wallClock(moment, zone) {
  return new Date(ms(moment) + offset(moment, zone)).toISOString();
}

function remembered(compute) {
  const known = new Map();
  return (...args) => {
    const key = args.join();
    if (!known.has(key)) known.set(key, compute(...args));
    return known.get(key);
  };
}
