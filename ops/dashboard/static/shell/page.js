// What the shell gives a page: the viewer, the market's clock, the address, and data that keeps itself current.

import { url } from "../lib/api.js";
import { dayOf, isDay, ms, ROMANIA } from "../lib/time.js";
import { Feed } from "./feed.js";
import { Answer, LiveList } from "./sources.js";

const FRAME_MS = 200;
const IDLE_FRAME_MS = 1000;

export class Page {
  #sources = new Map();
  #asked = new Set();
  #render = null;
  #timer = null;
  #nextFrame = 0;

  /** `viewer` is the answer of /api/me, and `status` that of /api/status, which heartbeats then keep current. */
  constructor(root, viewer, status) {
    Object.assign(this, { root, viewer, status, heardAt: performance.now(), clockMovedAt: performance.now() });
    this.feed = new Feed(status.cursor, {
      value: (topic, value) => {
        for (const source of this.#sources.values()) if (source.topic === topic && source.hear(value)) this.refresh();
      },
      heartbeat: (beat) => {
        this.heardAt = performance.now();
        if (beat.market_time !== this.status.market_time) this.clockMovedAt = this.heardAt;
        this.status = beat;
        this.refresh();
      },
      reset: () => {
        for (const source of this.#sources.values()) source.reset();
      },
    });
  }

  /** The market's time in milliseconds; null until its clock has started. */
  get now() {
    return ms(this.status.market_time);
  }

  /** Whether the viewer sees every party's data, as an operator, a dispatcher and a read-only token do. */
  get seesAll() {
    return this.viewer.role !== "public" && this.viewer.role !== "participant";
  }

  /** Whether the viewer may send anything to that input topic. */
  writes(topic) {
    return this.viewer.writes.includes(topic);
  }

  /** The day in the address, or else the market's. */
  day(zone = ROMANIA) {
    return isDay(this.param("day")) ? this.param("day") : dayOf(this.now ?? Date.now(), zone);
  }

  param(name) {
    return new URLSearchParams(location.search).get(name);
  }

  /** Changes parameters of the address. Null removes one. */
  go(changes) {
    const merged = Object.entries({ ...Object.fromEntries(new URLSearchParams(location.search)), ...changes });
    const address = url(location.pathname, Object.fromEntries(merged.filter(([, value]) => value !== null)));
    if (address !== location.pathname + location.search) history.pushState(null, "", address);
    this.refresh({ now: true });
  }

  reads(topic) {
    return this.viewer.reads.includes(topic);
  }

  /**
   * For use in a render: { items, loaded }, the latest values of /api/TOPIC?QUERY, kept current by the feed.
   * `key(value)` tells values apart. `at(value)` and `zone` say where one is filed, if not by `interval` or `start` in
   * Romania. Another `version` lists them anew. A topic that the viewer may not read is empty.
   */
  live(topic, query, options) {
    if (!this.reads(topic)) return { items: [], loaded: true };
    return this.#source(JSON.stringify([topic, query, options.version]), () => new LiveList(topic, query, options));
  }

  /** For use in a render: { value, error } from a GET, repeated at most once a second while `version` changes. */
  answer(path, query = {}, version = null) {
    const answer = this.#source(url(path, query), () => new Answer(url(path, query)));
    answer.version = JSON.stringify(version);
    return answer;
  }

  /** Why a list is missing, if one is. */
  get trouble() {
    const failed = [...this.#sources.values()].find((source) => source.topic && source.error);
    return failed && `Could not load ${failed.topic}: ${failed.error.message}`;
  }

  /** Renders soon. However fast values arrive, rendering takes at most five frames a second and a third of the time. */
  refresh({ now = false } = {}) {
    if (now) clearTimeout(this.#timer);
    else if (this.#timer !== null) return;
    this.#timer = setTimeout(() => this.#frame(), now ? 0 : this.#nextFrame - performance.now());
  }

  start(render) {
    this.#render = render;
    setInterval(() => this.refresh(), IDLE_FRAME_MS);
    addEventListener("popstate", () => this.refresh({ now: true }));
    this.refresh();
  }

  #source(name, create) {
    if (!this.#sources.has(name)) this.#sources.set(name, create());
    this.#asked.add(name);
    return this.#sources.get(name);
  }

  #frame() {
    const began = performance.now();
    this.#timer = null;
    this.#asked.clear();
    this.#render?.();
    for (const name of this.#sources.keys()) if (!this.#asked.has(name)) this.#sources.delete(name);
    // The feed first: a list then covers all that came before the feed's position.
    this.feed.follow([...this.#sources.values()].flatMap((source) => source.topic ?? []));
    for (const source of this.#sources.values()) source.load(() => this.refresh());
    this.#nextFrame = began + Math.max(FRAME_MS, 3 * (performance.now() - began));
  }
}
