// Balance responsibility and settlement: the chosen day as readings arrive, and its month's notes and accounts.

import { el } from "../lib/dom.js";
import { dayPicker } from "../lib/pickers.js";
import { grid } from "../lib/pieces.js";
import { confirmationList, contestList, exposureList, invoiceList } from "./settlement/accounts.js";
import { deliveryList, finalPrices, imbalanceChart, warningList } from "./settlement/day.js";
import { glance, missingList, noteList, reserveList, runList } from "./settlement/month.js";
import { monthPicker, partyPicker, viewOf } from "./settlement/view.js";

export default function open(page) {
  const { role } = page.viewer;
  const pickers = [monthPicker(page), dayPicker(page), ...(page.seesAll ? [partyPicker(page)] : [])];
  const ofParties = [imbalanceChart, finalPrices, deliveryList, warningList, noteList, reserveList];
  const ofOperators = page.seesAll ? [runList, missingList] : [];
  const wanted = role === "public" ? [finalPrices] : [...ofParties, ...ofOperators, invoiceList, exposureList, confirmationList, contestList];
  const [top, parts] = [glance(page), wanted.map((part) => part(page))];
  page.root.append(el("div", { class: "toolbar" }, pickers), top.element, grid(parts.map((part) => part.element)));
  return () => {
    const view = viewOf(page);
    for (const picker of pickers) picker.update(view);
    for (const part of [top, ...parts]) part.render(view);
  };
}
