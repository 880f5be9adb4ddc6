// What a participant has offered, been ordered to do, and earned.

import { el, show } from "../../lib/dom.js";
import { decimal, product, sum } from "../../lib/numbers.js";
import { panel } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { clockTime } from "../../lib/time.js";
import { kindOf } from "./bids.js";
import { BID_COLUMN, DIRECTION_COLUMN, live, numberColumn, PRODUCT_COLUMN, rowsOf, TRADED } from "./topics.js";

const UNIT_COLUMN = { title: "Unit", value: (row) => row.unit };

export function ownOffers(page) {
  const parts = {
    "lei/MWh": "price",
    MW: "mw",
    Taken: "taken_mw",
    "In band": "held_mw",
    Trimmed: "trimmed_mw",
    Free: "free_mw",
  };
  const columns = [
    UNIT_COLUMN,
    DIRECTION_COLUMN,
    ...Object.entries(parts).map(([title, name]) => numberColumn(title, name)),
  ];
  const list = table({ label: "Your offers", empty: "You have no valid offers for this interval", columns });
  const element = panel({ title: "Your offers", span: 7 }, list);
  return {
    element,
    render({ focus, following }) {
      const { pairs, error } = ownPairs(page, focus.stamp);
      if (!pairs && !error && following) return;
      list.update(pairs);
      show(element.note, error?.message ?? focus.label);
    },
  };
}

export function ownBids(page) {
  const parts = { "lei/MWh": "price", MW: "mw", Taken: "taken_mw", Unavailable: "trimmed_mw", Free: "free_mw" };
  const columns = [
    UNIT_COLUMN,
    BID_COLUMN,
    PRODUCT_COLUMN,
    DIRECTION_COLUMN,
    ...Object.entries(parts).map(([title, name]) => numberColumn(title, name)),
    { title: "In the merit order as", value: (row) => row.kind },
  ];
  const list = table({ label: "Your bids", empty: "You have no valid bids for this interval", columns });
  const element = panel({ title: "Your bids", span: 8 }, list);
  return {
    element,
    render({ focus, following }) {
      // A link, a condition or a filter makes a bid unavailable with no word to its owner but the merit order.
      const orders = live(page, "merit-orders", { interval: focus.stamp }).items;
      const { pairs, error } = ownPairs(page, focus.stamp, orders);
      if (!pairs && !error && following) return;
      const name = (product, { unit, bid }) => JSON.stringify([product, unit, bid]);
      const kinds = new Map(orders.flatMap(({ product, steps }) => steps.map((s) => [name(product, s), kindOf(s)])));
      // An aFRR bid is not used up: it stands whole for every cycle.
      const taken = (pair) => (pair.product === "afrr" ? null : pair.taken_mw);
      list.update(pairs?.map((pair) => ({ ...pair, taken_mw: taken(pair), kind: kinds.get(name(pair.product, pair)) })));
      show(element.note, error?.message ?? focus.label);
    },
  };
}

/** Offers have no topic of their own, but whatever changes one is answered, or changes an order or `otherSigns`. */
function ownPairs(page, interval, otherSigns = []) {
  const { participant } = page.viewer;
  const signs = ["acks", "dispatch-orders"].flatMap((topic) => live(page, topic, { interval, participant }).items);
  const version = [...signs, ...otherSigns].map((each) => each.revision);
  const { value, error } = page.answer("/api/offers", { interval }, version);
  const pairs = value?.items
    .filter((offer) => offer.participant === participant)
    .flatMap(({ unit, direction, products, pairs }) =>
      pairs.map((pair) => ({ unit, direction, product: products[0], ...pair })),
    );
  return { pairs, error };
}

export function ownOrders(page, terms) {
  const setpoints = (row) =>
    row.setpoints.map(({ start, mw }) => el("div", {}, `${decimal(mw)} from ${clockTime(start)}`));
  const columns = [
    UNIT_COLUMN,
    numberColumn("Notified", "notified_mw"),
    { title: "Setpoints", numeric: true, value: (row) => el("div", {}, setpoints(row)) },
    ...(terms === "2020" ? [numberColumn("aFRR band", "afrr_band_mw")] : []),
  ];
  const list = table({ label: "Your dispatch orders", empty: "No orders: keep to your notifications", columns });
  const element = panel({ title: "Your dispatch orders", span: terms === "2020" ? 5 : 4 }, list);
  return {
    element,
    render({ focus, following }) {
      const rows = rowsOf(
        live(page, "dispatch-orders", { interval: focus.stamp, participant: page.viewer.participant }),
      );
      if (!rows && following) return;
      list.update(rows);
      show(element.note, `${focus.label}; MW`);
    },
  };
}

const PAID_FOR = {
  2020: "Settlement pays for what is delivered.",
  2024: "Reserves are left out.",
};

export function earnings(page, terms) {
  const columns = [PRODUCT_COLUMN, DIRECTION_COLUMN, numberColumn("MWh", "mwh"), numberColumn("lei", "lei")];
  const list = table({ label: "Your earnings", empty: "You have no transactions on this day", columns });
  const caveat = el("p", { class: "note" }, `As committed; negative is yours to pay. ${PAID_FOR[terms]}`);
  const element = panel({ title: "Your earnings", span: 4 }, list, caveat);
  let counted;
  return {
    element,
    render({ day }) {
      const all = rowsOf(live(page, "transactions", { day, participant: page.viewer.participant }));
      if (all === counted) return;
      counted = all;
      const rows = all && byProduct(all.filter((t) => t.status === "committed" && t.purpose !== "virtual"));
      list.update(rows);
      show(
        element.note,
        rows && [
          el(
            "b",
            { class: "total" },
            `${decimal(
              sum(
                rows.map((row) => row.lei),
                2,
              ),
            )} lei`,
          ),
          ` on ${day}`,
        ],
      );
    },
  };
}

/** Up is received and down paid; a negative price turns that round. Each line is rounded, as on the note. */
function byProduct(transactions) {
  const amount = (t) => product([t.direction === "up" ? "1" : "-1", t.mwh, t.price ?? "0"], 2);
  return Object.keys(TRADED).flatMap((name) =>
    ["up", "down"].flatMap((direction) => {
      const lines = transactions.filter((t) => t.product === name && t.direction === direction);
      if (lines.length === 0) return [];
      return {
        product: name,
        direction,
        mwh: sum(
          lines.map((t) => t.mwh),
          3,
        ),
        lei: sum(lines.map(amount), 2),
      };
    }),
  );
}
