// The market as it is now, whichever day the charts show.

import { el } from "../../lib/dom.js";
import { decimal, UNKNOWN } from "../../lib/numbers.js";
import { badge, tile, tiles } from "../../lib/pieces.js";
import { clockTime, countdown, dayOf, INTERVAL, MINUTE, ms, periodAt } from "../../lib/time.js";
import { openIntervals } from "./timetable.js";
import { live, RULES } from "./topics.js";

const NOTHING = { value: UNKNOWN, detail: "Nothing published yet" };

export function glance(page) {
  const titles = [
    "Imbalance price",
    "System imbalance",
    "Interval ends in",
    "Next gate closes in",
    "Publication lateness",
  ];
  const [price, imbalance, ending, gate, lateness] = titles.map(tile);
  let [latest, unconfirmed] = [undefined, false];

  function renderEstimate(running) {
    // The next interval's first value comes a moment after the clock reaches it, so the last one stands in.
    const lists = [running.start - INTERVAL, running.start].map((at) =>
      live(page, "imbalance-prices", { day: dayOf(at) }),
    );
    if (lists.every((list) => list.loaded)) {
      latest = lists.flatMap((list) => list.items).findLast((value) => ms(value.interval) <= running.start);
    }
    if (!latest) return [price, imbalance].forEach((each) => each.update(NOTHING));
    const which = `#${periodAt(latest.interval).number} ${latest.status}`;
    price.update({ value: decimal(latest.price), unit: "lei/MWh", detail: `${which} · ${RULES[latest.rule]}` });
    const mwh = latest.system_imbalance_mwh;
    const state = mwh < 0 ? "Deficit" : mwh > 0 ? "Surplus" : "Balanced";
    const partial = latest.missing.length > 0 && " · exchanges pending";
    imbalance.update({
      value: decimal(mwh, { signed: true }),
      unit: "MWh",
      detail: [el("b", { class: "total" }, state), partial],
    });
  }

  // Against the limit of Order 127/2021, Art. 188.
  function renderLateness(ended) {
    const version = [ended.start, unconfirmed && Math.floor(performance.now() / 2000)];
    const status = page.answer("/api/status", { day: dayOf(ended.start) }, version).value;
    if (!status) return;
    const last = status.lateness.findLast((each) => ms(each.interval) <= ended.start);
    unconfirmed = ms(last?.interval) !== ended.start;
    const limit = status.lateness_limit_seconds;
    const verdict = (seconds) =>
      badge(`${seconds > limit ? "Over" : "Within"} ${limit / 60} min`, seconds > limit ? "critical" : "good");
    // On the replay clock a wait in market time says nothing about the platform.
    const waited =
      page.status.clock === "live" && unconfirmed
        ? page.now - (last ? ms(last.interval) + 2 * INTERVAL : ended.end)
        : 0;
    if (waited > MINUTE && (last || latest)) {
      const overdue = waited > limit * 1000 ? verdict(Infinity) : badge(`Limit ${limit / 60} min`, "warning");
      lateness.update({ value: countdown(waited), unit: "unpublished", detail: overdue });
    } else if (last) {
      const worst = Math.max(...status.lateness.map((each) => each.lateness_seconds));
      const detail = [verdict(worst), ` · worst ${duration(worst)}`];
      lateness.update({
        value: duration(last.lateness_seconds),
        unit: `for #${periodAt(last.interval).number}`,
        detail,
      });
    } else lateness.update(NOTHING);
  }

  return {
    element: el("div", { class: "steady" }, tiles(price, imbalance, ending, gate, lateness)),
    render() {
      if (page.now === null) {
        for (const each of [price, imbalance, lateness]) each.update(NOTHING);
        for (const each of [ending, gate]) each.update({ value: UNKNOWN, detail: "Waiting for the clock" });
        return;
      }
      const running = periodAt(page.now);
      renderEstimate(running);
      renderLateness(periodAt(running.start - INTERVAL));
      ending.update({ value: countdown(running.end - page.now), detail: running.label });
      const { closes, period, products } = nextGate(page);
      gate.update({
        value: countdown(closes - page.now),
        unit: products,
        detail: `At ${clockTime(closes)}, for ${period.label}`,
      });
    },
  };
}

/** Under the terms of 2024, RR has a gate of its own. */
function nextGate(page) {
  const { closes, interval, terms } = page.status.next_gate;
  const common = { closes: ms(closes), period: periodAt(interval) };
  if (terms !== "2024") return common;
  const rr = openIntervals(page, dayOf(page.now), "rr_gate").find((gate) => gate.closes > page.now);
  if (rr?.closes < common.closes) return { ...rr, products: "RR" };
  return { ...common, products: rr?.closes === common.closes ? "all products" : "aFRR and mFRR" };
}

function duration(seconds) {
  return seconds < 60 ? `${seconds.toFixed(seconds < 10 ? 2 : 0)} s` : countdown(seconds * 1000);
}
