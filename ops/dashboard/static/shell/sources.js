// The data that a page asks for as it renders. Each source lives for as long as every render asks for it again.

import { get, list } from "../lib/api.js";
import { dayOf, ms, ROMANIA } from "../lib/time.js";

const RETRY_MS = 2000;
const REFRESH_MS = 1000;
const SPAN_PARAMETERS = ["interval", "day", "month", "from", "to"];

/** A topic's latest values: those listed when it was first asked for, and every change since. */
export class LiveList {
  loaded = false;
  error = null;
  #values = new Map();
  #items = null;
  #due = 0;
  #round = 0;

  constructor(topic, query, { key, at = (value) => value.interval ?? value.start, zone = ROMANIA }) {
    Object.assign(this, { topic, query, key, at, zone });
  }

  /** In order of time, then key. */
  get items() {
    if (this.#items) return this.#items;
    const filters = Object.entries(this.query).filter(
      ([name, want]) => want !== undefined && !SPAN_PARAMETERS.includes(name),
    );
    this.#items = [...this.#values]
      .filter(([, value]) => filters.every(([name, want]) => String(value[name] ?? null) === String(want)))
      .map(([key, value]) => ({ key, value, at: ms(this.at(value)) }))
      .sort((a, b) => a.at - b.at || (a.key < b.key ? -1 : 1))
      .map(({ value }) => value);
    return this.#items;
  }

  /** Takes a value from the feed, and answers whether anything changed. A fault stays this list's own. */
  hear(value) {
    try {
      return this.#take(value);
    } catch (error) {
      this.error = error;
      return true;
    }
  }

  /** Keeps a value if it is in this list's span and no older than the one known. */
  #take(value) {
    const key = this.key(value);
    if (!this.#inSpan(value) || this.#values.get(key)?.revision > value.revision) return false;
    this.#values.set(key, value);
    this.#items = null;
    return true;
  }

  reset() {
    this.#values.clear();
    [this.#items, this.loaded, this.#due] = [null, false, 0];
    this.#round++;
  }

  async load(changed) {
    if (performance.now() < this.#due) return;
    const round = this.#round;
    this.#due = Infinity;
    try {
      const values = await list(this.topic, this.query);
      if (round !== this.#round) return;
      for (const value of values) this.#take(value);
      [this.loaded, this.error] = [true, null];
    } catch (error) {
      this.error = error;
      if (error.passing !== false) this.#due = performance.now() + RETRY_MS;
    }
    changed();
  }

  #inSpan(value) {
    const { interval, day, month, from, to } = this.query;
    const at = this.at(value);
    if (interval) return ms(at) === ms(interval);
    if (day) return (at ? dayOf(at, this.zone) : value.day) === day;
    if (month) return (at ? dayOf(at, this.zone) : (value.month ?? value.day)).startsWith(month);
    return !(ms(at) < ms(from)) && !(ms(at) >= ms(to));
  }
}

/** A route's answer, asked for again when `version` changes. The last answer stands meanwhile. */
export class Answer {
  value = null;
  error = null;
  version = "";
  #answered = null;
  #due = 0;

  constructor(path) {
    this.path = path;
  }

  reset() {
    this.#answered = null;
  }

  async load(changed) {
    if (this.#answered === this.version || performance.now() < this.#due) return;
    const { version } = this;
    this.#due = Infinity;
    try {
      [this.value, this.error, this.#answered] = [await get(this.path), null, version];
    } catch (error) {
      this.error = error;
      if (error.passing === false) this.#answered = version;
    }
    this.#due = performance.now() + (this.error ? RETRY_MS : REFRESH_MS);
    changed();
  }
}
