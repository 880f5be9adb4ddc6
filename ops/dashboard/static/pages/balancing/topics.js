// The balancing topics, and the words for what they hold.

import { badge } from "../../lib/pieces.js";

export const PRODUCTS = { afrr: "aFRR", mfrr: "mFRR", rr: "RR" };
export const TERTIARY = { mfrr: PRODUCTS.mfrr, rr: PRODUCTS.rr };
/** What energy is traded as. Under the terms of 2024, `mfrr` is the scheduled activation. */
export const TRADED = { afrr: "aFRR", mfrr: "mFRR", mfrr_direct: "mFRR direct", rr: "RR" };

export const RULES = {
  up_only: "up only",
  down_only: "down only",
  deficit: "both ways, deficit",
  surplus: "both ways, surplus",
  no_activation: "no activation",
  no_offers: "no offers",
};

const KEYS = {
  "imbalance-prices": ["interval"],
  "marginal-prices": ["interval", "product", "direction"],
  "merit-orders": ["interval", "product", "direction"],
  "dispatch-orders": ["interval", "unit"],
  "reserve-cover": ["interval"],
  regulation: ["interval"],
  "afrr-cycles": ["from"],
  demands: ["interval", "product", "direction"],
  transactions: ["id"],
  alarms: ["id"],
  acks: ["registration", "interval"],
};

export function live(page, topic, query, version) {
  return page.live(topic, query, { key: (value) => KEYS[topic].map((name) => value[name]).join("/"), version });
}

/** What `table.update` takes: null while a list is loading. */
export function rowsOf(list) {
  return list.loaded ? list.items : null;
}

export const PRODUCT_COLUMN = { title: "Product", value: (row) => TRADED[row.product] };
export const DIRECTION_COLUMN = { title: "Direction", value: (row) => badge(row.direction, row.direction) };

export const BID_COLUMN = { title: "Bid", value: (row) => row.bid };

export function numberColumn(title, name) {
  return { title, numeric: true, value: (row) => row[name] };
}
