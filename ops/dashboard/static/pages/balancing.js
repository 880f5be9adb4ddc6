// The balancing market: the day at a glance, and one interval in detail.

import { el } from "../lib/dom.js";
import { grid } from "../lib/pieces.js";
import { alarms } from "./balancing/alarms.js";
import { availableBids } from "./balancing/bids.js";
import { cover } from "./balancing/cover.js";
import { cycles } from "./balancing/cycles.js";
import { energyChart, imbalanceChart, intervalList, priceChart } from "./balancing/day.js";
import { demands } from "./balancing/demands.js";
import { explanation } from "./balancing/explanation.js";
import { glance } from "./balancing/glance.js";
import { meritOrder } from "./balancing/merit-order.js";
import { activation, directActivation } from "./balancing/orders/activation.js";
import { earnings, ownBids, ownOffers, ownOrders } from "./balancing/own.js";
import { regulator } from "./balancing/regulator.js";
import { rulesOf } from "./balancing/timetable.js";
import { toolbar } from "./balancing/toolbar.js";
import { marginalPrices, transactions } from "./balancing/transactions.js";
import { viewOf } from "./balancing/view.js";

// By the terms of the day shown, and then by who is looking.
const LAYOUTS = {
  2020: {
    operator: { beside: [alarms, regulator], below: [cover, intervalList, activation, transactions] },
    participant: { beside: [earnings], below: [ownOffers, ownOrders, transactions, intervalList] },
    public: { beside: [marginalPrices, intervalList], below: [transactions] },
  },
  2024: {
    operator: { beside: [cycles, alarms], below: [demands, availableBids, directActivation, transactions, intervalList] },
    participant: { beside: [cycles, intervalList], below: [ownBids, earnings, transactions, ownOrders] },
    public: { beside: [cycles, marginalPrices], below: [transactions, intervalList] },
  },
};

export default function open(page) {
  const [top, tools, drawer] = [glance, toolbar, explanation].map((create) => create(page));
  const built = {};
  let [terms, panels] = [null, { element: grid(), render() {} }];
  page.root.append(top.element, tools.element, panels.element, drawer.element);
  return () => {
    const view = viewOf(page);
    // The last day's panels stand until this one's terms are known.
    terms = rulesOf(page, view.day)?.balancing_terms ?? terms;
    const wanted = terms ? (built[terms] ??= panelsUnder(page, terms)) : panels;
    if (wanted !== panels) panels.element.replaceWith((panels = wanted).element);
    for (const part of [top, tools, panels, drawer]) part.render({ ...view, terms });
  };
}

function panelsUnder(page, terms) {
  const renders = [];
  const add = (create) => {
    const { element, render } = create(page, terms);
    renders.push(render);
    return element;
  };
  const column = (span, parts) => el("div", { class: `column span-${span}` }, parts.map(add));
  const { beside, below } = LAYOUTS[terms][page.seesAll ? "operator" : page.viewer.role];
  const charts = column(8, [priceChart, imbalanceChart, energyChart]);
  const element = grid(charts, column(4, [meritOrder, ...beside]), ...below.map(add));
  element.classList.toggle("roomy", terms === "2024");
  return { element, render: (view) => renders.forEach((render) => render(view)) };
}
