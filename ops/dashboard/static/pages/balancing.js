// The balancing market: the day at a glance, and one interval in detail.

import { el } from "../lib/dom.js";
import { grid } from "../lib/pieces.js";
import { activation } from "./balancing/activation.js";
import { alarms } from "./balancing/alarms.js";
import { cover } from "./balancing/cover.js";
import { energyChart, imbalanceChart, intervalList, priceChart } from "./balancing/day.js";
import { explanation } from "./balancing/explanation.js";
import { glance } from "./balancing/glance.js";
import { meritOrder } from "./balancing/merit-order.js";
import { earnings, ownOffers, ownOrders } from "./balancing/own.js";
import { regulator } from "./balancing/regulator.js";
import { toolbar } from "./balancing/toolbar.js";
import { marginalPrices, transactions } from "./balancing/transactions.js";
import { viewOf } from "./balancing/view.js";

const BY_ROLE = {
  operator: { beside: [alarms, regulator], below: [cover, intervalList, activation, transactions] },
  participant: { beside: [earnings], below: [ownOffers, ownOrders, transactions, intervalList] },
  public: { beside: [marginalPrices, intervalList], below: [transactions] },
};

export default function open(page) {
  const renders = [];
  const add = (create) => {
    const { element, render } = create(page);
    renders.push(render);
    return element;
  };
  const column = (span, parts) => el("div", { class: `column span-${span}` }, parts.map(add));
  const { beside, below } = BY_ROLE[page.seesAll ? "operator" : page.viewer.role];
  page.root.append(
    add(glance),
    add(toolbar),
    grid(column(8, [priceChart, imbalanceChart, energyChart]), column(4, [meritOrder, ...beside]), ...below.map(add)),
    add(explanation),
  );
  return () => {
    const view = viewOf(page);
    for (const render of renders) render(view);
  };
}
