// What was bought and sold in the interval shown.

import { show, words } from "../../lib/dom.js";
import { badge, panel } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { clockTime, ms } from "../../lib/time.js";
import { BID_COLUMN, DIRECTION_COLUMN, live, numberColumn, PRODUCT_COLUMN, rowsOf } from "./topics.js";

const EMPTY = {
  operator: "No transactions in this interval",
  participant: "You have no transactions in this interval",
  public: "None public. Named transactions are confidential at first",
};

export function transactions(page, terms) {
  const source = terms === "2020" ? " (Order 61/2020, Art. 166-167)." : ".";
  const list = table({
    label: "Transactions",
    empty: EMPTY[page.seesAll ? "operator" : page.viewer.role] + (page.viewer.role === "public" ? source : ""),
    height: 300,
    columns: [
      { title: "From", value: (row) => clockTime(row.start) },
      { title: "Unit", value: (row) => row.unit },
      { title: "Participant", value: (row) => row.participant },
      ...(terms === "2024" ? [BID_COLUMN] : []),
      PRODUCT_COLUMN,
      DIRECTION_COLUMN,
      {
        title: "Purpose",
        value: (row) => (row.status === "cancelled" ? badge("cancelled", "warning") : words(row.purpose)),
      },
      numberColumn("MW", "mw"),
      numberColumn("MWh", "mwh"),
      numberColumn("Offered", "offer_price"),
      numberColumn("Price", "price"),
    ],
  });
  const wide = terms === "2020" && page.viewer.role !== "participant";
  const element = panel({ title: "Transactions", span: wide ? 12 : 8 }, list);
  return {
    element,
    render({ focus, following }) {
      const rows = rowsOf(live(page, "transactions", { interval: focus.stamp }));
      if (!rows && following) return;
      list.update(rows?.toSorted((a, b) => ms(b.accepted_at ?? 0) - ms(a.accepted_at ?? 0)));
      show(element.note, `${focus.label}; prices in lei/MWh`);
    },
  };
}

export function marginalPrices(page) {
  const columns = [PRODUCT_COLUMN, DIRECTION_COLUMN, numberColumn("MWh", "mwh"), numberColumn("lei/MWh", "price")];
  const list = table({ label: "Marginal prices", empty: "Nothing selected in this interval", columns });
  const element = panel({ title: "Marginal prices" }, list);
  return {
    element,
    render({ day, focus }) {
      list.update(rowsOf(live(page, "marginal-prices", { day }))?.filter((row) => ms(row.interval) === focus.start));
      show(element.note, focus.label);
    },
  };
}
