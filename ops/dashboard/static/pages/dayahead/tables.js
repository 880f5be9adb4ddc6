// The figures behind the charts, and a participant's own trades and notes.

import { show, words } from "../../lib/dom.js";
import { badge, panel } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { live } from "./view.js";

const number = (title, name) => ({ title, numeric: true, value: (row) => row[name] });
const text = (title, name) => ({ title, value: (row) => row[name] });
const BORDER = { title: "Border", value: (row) => `${row.from_zone} → ${row.to_zone}` };

export function results() {
  const columns = [
    text("Period", "label"),
    { title: "Status", value: (row) => badge(words(row.status), row.status === "final" ? "plain" : "warning") },
    { title: "Price set by", value: (row) => words(row.rule) },
    number("EUR/MWh", "price_eur"),
    number("lei/MWh", "price"),
    number("Sold MW", "sold_mw"),
    number("Bought MW", "bought_mw"),
    number("Net position MW", "net_position_mw"),
  ];
  return tablePanel({ title: "Results", empty: "No results for this day", columns, height: 340 }, (view) => {
    const rows = view.periods.map((period) => ({ ...view.result(view.zone, period), label: period.label }));
    return { note: view.zone, rows: view.loaded ? rows.filter((row) => row.status) : null };
  });
}

export function borders() {
  const columns = [BORDER, number("Flow MW", "mw"), number("Capacity", "capacity_mw"), number("Rent EUR", "congestion_rent_eur")];
  return tablePanel({ title: "Borders", empty: "No coupled borders", columns, height: 150 }, ({ flows, zone, period }) => ({
    note: `${zone} #${period.number}`,
    rows: flows && flows.filter((flow) => flow.start === period.stamp && [flow.from_zone, flow.to_zone].includes(zone)),
  }));
}

export function shadow(page) {
  const columns = [text("Period", "label"), BORDER, number("Offered MW", "offered_mw"), number("Requested MW", "requested_mw")];
  columns.push(number("Awarded MW", "awarded_mw"), number("EUR/MWh", "price_eur"));
  if (page.viewer.role === "participant") columns.push(number("Yours MW", "won_mw"));
  return tablePanel({ title: "Shadow auction", empty: "No capacity was offered", columns }, ({ auction, day, label }) => {
    if (auction?.coupled !== false) return null;
    const rights = live(page, "shadow-rights", { day }) ?? [];
    const won = (row) => rights.find((r) => r.start === row.start && r.from_zone === row.from_zone && r.to_zone === row.to_zone);
    return { rows: live(page, "shadow-results", { day })?.map((row) => ({ ...row, label: label(row.start), won_mw: won(row)?.mw })) };
  });
}

export function trades(page) {
  const columns = [text("Participant", "participant"), text("Order", "id"), text("Kind", "kind"), text("Side", "side")];
  columns.push(number("MW", "period_mw"), number("All its MWh", "mwh"), number("Lei received", "amount"));
  return tablePanel({ title: "Trades", span: 6, empty: "No orders in this period", columns }, ({ day, zone, period }) => {
    const here = live(page, "dayahead-trades", { day, zone })?.filter((trade) => period.stamp in trade.mw);
    const rows = here?.map((trade) => ({ ...trade, period_mw: trade.mw[period.stamp] }));
    return { note: `${zone} #${period.number}`, rows: rows?.sort((a, b) => b.period_mw - a.period_mw) };
  });
}

export function notes(page) {
  const columns = [{ title: "Party", value: (note) => note.participant ?? "Shipping agent" }];
  columns.push(number("Sold MWh", "sold_mwh"), number("Bought MWh", "bought_mwh"), number("Tariff", "tariff"), number("Net lei", "net"));
  return tablePanel({ title: "Settlement notes", span: 6, empty: "Nothing to settle", columns }, ({ day, zone }) => ({
    note: zone,
    rows: live(page, "dayahead-notes", { day, zone })?.map((note) => ({ ...note, lines: null })),
  }));
}

/** `content(view)` gives { note, rows }, with no rows while they load, or null to hide the panel. */
function tablePanel({ title, span, ...options }, content) {
  const list = table({ label: title, ...options });
  const element = panel({ title, span }, list);
  return {
    element,
    render(view) {
      const shown = content(view);
      element.hidden = !shown;
      show(element.note, shown?.note);
      list.update(shown?.rows ?? null);
    },
  };
}
