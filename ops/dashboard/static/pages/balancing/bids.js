// A merit order, bid by bid, with what binds each.

import { show } from "../../lib/dom.js";
import { decimal } from "../../lib/numbers.js";
import { choice, panel } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { openIntervals } from "./timetable.js";
import { BID_COLUMN, live, numberColumn, PRODUCTS, rowsOf } from "./topics.js";

// While the page follows the clock, the list is of the first interval whose bids can still be ordered.
const LAST_ORDER = { mfrr: "direct_closing", rr: "rr_demand" };

export function availableBids(page) {
  const directions = choice("Bids shown", { up: "Up", down: "Down" }, (direction) => page.go({ direction }));
  const products = choice("Bids of", PRODUCTS, (product) => page.go({ product }));
  const columns = [
    { title: "Unit", value: (row) => row.unit },
    BID_COLUMN,
    numberColumn("lei/MWh", "price"),
    numberColumn("MW", "mw"),
    { title: "Kind", value: kindOf },
  ];
  const list = table({ label: "Available bids", empty: "No bids are available", height: 0, columns });
  list.classList.add("filling");
  const element = panel({ title: "Available bids", span: 8, tools: [products, directions] }, list);
  return {
    element,
    render({ day, focus, following, product }) {
      const [open] = following && product in LAST_ORDER ? openIntervals(page, day, LAST_ORDER[product]) : [];
      const period = open?.period ?? focus;
      const direction = page.param("direction") === "down" ? "down" : "up";
      products.update(product);
      directions.update(direction);
      const orders = rowsOf(live(page, "merit-orders", { interval: period.stamp, product }));
      if (!orders && following) return;
      list.update(orders && (orders.find((order) => order.direction === direction)?.steps ?? []));
      show(element.note, `${period.label}; best first`);
    },
  };
}

/** What binds a step of a merit order, in words. */
export function kindOf({ mw, min_mw: least, direct, exclusive, multipart }) {
  const size = Number(least) >= Number(mw) ? "indivisible" : least > 0 ? `at least ${decimal(least)} MW` : "divisible";
  return [size, direct && "direct", exclusive && `exclusive in ${exclusive}`, multipart && `part of ${multipart}`]
    .filter(Boolean)
    .join(", ");
}
