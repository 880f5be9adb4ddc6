// The one connection on which values and heartbeats arrive. It resumes where it stopped, so nothing is missed.

import { get, request, url } from "../lib/api.js";

const SILENCE_MS = 8000;
const LONGEST_PAUSE_MS = 4000;

export class Feed {
  connected = false;
  #topics = "";
  #cursor;
  #connection;
  #listener;

  /** `listener` has value(topic, value), heartbeat(status) and reset(), for when values may have been missed. */
  constructor(cursor, listener) {
    this.#cursor = cursor;
    this.#listener = listener;
  }

  /** From this call on, every change on these topics is delivered. */
  follow(topics) {
    // With no topic named, the gateway would send them all.
    const wanted = [...new Set(topics)].sort().join() || "imbalance-prices";
    if (wanted === this.#topics) return;
    this.#topics = wanted;
    this.#connection?.abort();
    this.#connection = new AbortController();
    this.#keepReading(this.#connection.signal);
  }

  async #keepReading(replaced) {
    for (let pause = 250; !replaced.aborted; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
      try {
        if (this.#cursor === null) await this.#startAfresh();
        await this.#read(replaced, () => (pause = 250));
      } catch (error) {
        if (error.status === 410) this.#cursor = null;
      }
      if (replaced.aborted) return;
      this.connected = false;
      await new Promise((resolve) => setTimeout(resolve, pause * (0.5 + Math.random())));
    }
  }

  async #startAfresh() {
    this.#cursor = (await get("/api/status")).cursor;
    this.#listener.reset();
  }

  async #read(replaced, onFrames) {
    const silent = new AbortController();
    const signal = AbortSignal.any([replaced, silent.signal]);
    let watchdog = setTimeout(() => silent.abort(), SILENCE_MS);
    try {
      const headers = { "Last-Event-ID": this.#cursor };
      const response = await request(url("/api/feed", { topics: this.#topics, heartbeat: true }), { headers, signal });
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      let unfinished = "";
      for (let chunk = await reader.read(); !chunk.done && !signal.aborted; chunk = await reader.read()) {
        clearTimeout(watchdog);
        watchdog = setTimeout(() => silent.abort(), SILENCE_MS);
        const frames = (unfinished + chunk.value).split("\n\n");
        unfinished = frames.pop();
        for (const frame of frames) this.#deliver(frame);
        this.connected = true;
        onFrames();
      }
    } finally {
      clearTimeout(watchdog);
      silent.abort();
    }
  }

  #deliver(frame) {
    const fields = {};
    for (const line of frame.split("\n")) {
      const colon = line.indexOf(": ");
      if (colon > 0) fields[line.slice(0, colon)] = line.slice(colon + 2);
    }
    if (fields.event === "heartbeat") this.#listener.heartbeat(JSON.parse(fields.data));
    else if (fields.event && fields.data) this.#listener.value(fields.event, JSON.parse(fields.data));
    this.#cursor = fields.id ?? this.#cursor;
  }
}
