// Where the day's auction stands, and the controls that choose a day, zone and period.

import { el, show } from "../../lib/dom.js";
import { decimal, sum, UNKNOWN } from "../../lib/numbers.js";
import { dayPicker, stepper } from "../../lib/pickers.js";
import { badge, tile, tiles } from "../../lib/pieces.js";
import { CET, dateTime } from "../../lib/time.js";

const PHASES = {
  open: ["Open", "plain"],
  clearing: ["Clearing", "plain"],
  second_auction: ["Second auction", "warning"],
  decoupled: ["Decoupled", "critical"],
  final: ["Final", "good"],
};

export function glance() {
  const titles = ["Auction", "Base index", "Traded", "Congestion rent", "Welfare"];
  const [state, base, traded, rent, welfare] = titles.map(tile);
  return {
    element: tiles(state, base, traded, rent, welfare),
    render({ auction, zone, flows }) {
      const [index, search] = [auction?.indices[zone], auction?.search];
      const own = flows?.filter((flow) => flow.from_zone === zone || flow.to_zone === zone) ?? [];
      state.update({ value: auction ? badge(...PHASES[auction.phase]) : UNKNOWN, detail: standing(auction) });
      base.update({ value: decimal(index?.base_eur), unit: "EUR/MWh", detail: `${decimal(index?.base)} lei/MWh in ${zone}` });
      traded.update({ value: decimal(index?.traded_mwh), unit: "MWh", detail: `in ${zone}` });
      const rents = own.map((flow) => flow.congestion_rent_eur);
      rent.update({ value: own.length ? decimal(sum(rents, 2)) : UNKNOWN, unit: "EUR", detail: `on the borders of ${zone}` });
      const quality = search && search.stopped_by !== "optimum" ? `within ${decimal(search.gap_eur)} EUR of the best` : "the optimum, over all zones";
      welfare.update({ value: decimal(search?.welfare_eur), unit: "EUR", detail: search && quality });
    },
  };
}

function standing(auction) {
  if (!auction) return "no orders for this day";
  if (auction.phase === "final") return auction.coupled ? `1 EUR is ${auction.ron_per_eur} lei` : "the zones cleared apart";
  return `${auction.phase === "clearing" ? "closed" : "closes"} ${dateTime(auction.closes_at, CET)}`;
}

export function toolbar(page) {
  let view;
  const days = dayPicker(page, CET);
  const zones = el("select", { "aria-label": "Zone", onchange: () => page.go({ zone: zones.value }) });
  const go = (number) => view.periods[number - 1] && page.go({ day: view.day, period: number });
  const list = el("select", { onchange: () => go(Number(list.value)) });
  const periods = stepper("Period", list, (count) => go(view.period.number + count), () => view.period.number);
  const notice = el("span", { class: "note", role: "status" });
  return {
    element: el("div", { class: "toolbar" }, days, periods, zones, el("span", { class: "note" }, "Times are CET/CEST"), notice),
    render(latest) {
      view = latest;
      show(zones, view.zones.map((zone) => el("option", { value: zone }, zone)));
      show(list, view.periods.map((period) => el("option", { value: period.number }, period.label)));
      if (zones.value !== view.zone) zones.value = view.zone;
      days.update();
      periods.update({ force: list.value !== String(view.period.number) });
      show(notice, notices(view).map((text) => badge(text, "warning")));
    },
  };
}

function notices({ auction, label }) {
  const [first, ...others] = auction?.phase === "second_auction" ? auction.breaches : [];
  const more = others.length ? `, and ${others.length} more` : "";
  const breach = first && `Provisional: ${first.zone} ${label(first.start)} is at the ${first.threshold} threshold${more}`;
  return [breach, auction?.notice].filter(Boolean);
}
