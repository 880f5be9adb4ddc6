// The day-ahead market: a CET day's prices and flows, and one period's curves.

import { el } from "../lib/dom.js";
import { grid } from "../lib/pieces.js";
import { curves } from "./dayahead/curves.js";
import { flowChart, priceChart } from "./dayahead/day.js";
import { glance, toolbar } from "./dayahead/glance.js";
import { borders, notes, results, shadow, trades } from "./dayahead/tables.js";
import { viewOf } from "./dayahead/view.js";

export default function open(page) {
  const renders = [];
  const add = (create) => {
    const { element, render } = create(page);
    renders.push(render);
    return element;
  };
  const column = (span, parts) => el("div", { class: `column span-${span}` }, parts.map(add));
  const own = page.reads("dayahead-trades") ? [trades, notes] : [];
  page.root.append(
    add(glance),
    add(toolbar),
    grid(column(8, [priceChart, flowChart]), column(4, [curves, borders]), ...[shadow, ...own, results].map(add)),
  );
  return () => {
    const view = viewOf(page);
    for (const render of renders) render(view);
  };
}
