// What a participant has offered, been ordered to do, and earned.

import { el, show } from "../../lib/dom.js";
import { decimal, product, sum } from "../../lib/numbers.js";
import { panel } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { clockTime } from "../../lib/time.js";
import { DIRECTION_COLUMN, live, numberColumn, PRODUCT_COLUMN, PRODUCTS, rowsOf } from "./topics.js";

const UNIT_COLUMN = { title: "Unit", value: (row) => row.unit };

export function ownOffers(page) {
  const { participant } = page.viewer;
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
      const interval = focus.stamp;
      // Offers have no topic of their own, but whatever changes one is answered, or changes an order.
      const causes = ["acks", "dispatch-orders"].map((topic) => live(page, topic, { interval, participant }).items);
      const { value, error } = page.answer(
        "/api/offers",
        { interval },
        causes.flat().map((each) => each.revision),
      );
      if (!value && !error && following) return;
      const own = value?.items.filter((offer) => offer.participant === participant);
      list.update(own?.flatMap(({ unit, direction, pairs }) => pairs.map((pair) => ({ unit, direction, ...pair }))));
      show(element.note, error?.message ?? focus.label);
    },
  };
}

export function ownOrders(page) {
  const setpoints = (row) =>
    row.setpoints.map(({ start, mw }) => el("div", {}, `${decimal(mw)} from ${clockTime(start)}`));
  const columns = [
    UNIT_COLUMN,
    numberColumn("Notified", "notified_mw"),
    { title: "Setpoints", numeric: true, value: (row) => el("div", {}, setpoints(row)) },
    numberColumn("aFRR band", "afrr_band_mw"),
  ];
  const list = table({ label: "Your dispatch orders", empty: "No orders: keep to your notifications", columns });
  const element = panel({ title: "Your dispatch orders", span: 5 }, list);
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

export function earnings(page) {
  const columns = [PRODUCT_COLUMN, DIRECTION_COLUMN, numberColumn("MWh", "mwh"), numberColumn("lei", "lei")];
  const list = table({ label: "Your earnings", empty: "You have no transactions on this day", columns });
  const caveat = el(
    "p",
    { class: "note" },
    "As committed; negative is yours to pay. Settlement pays for what is delivered.",
  );
  const element = panel({ title: "Your earnings" }, list, caveat);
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
  return Object.keys(PRODUCTS).flatMap((name) =>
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
