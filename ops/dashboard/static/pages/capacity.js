// The daily capacity auctions of one direction and CET day: results for everyone, and a participant's own position.

import { el, show } from "../lib/dom.js";
import { dayPicker } from "../lib/pickers.js";
import { choice, grid } from "../lib/pieces.js";
import { CET } from "../lib/time.js";
import { contestList, invoiceList, nominationList, rightsList } from "./capacity/own.js";
import { curtailmentList, glance, hourCharts, resultList } from "./capacity/results.js";
import { DIRECTIONS, viewOf } from "./capacity/view.js";

export default function open(page) {
  const days = dayPicker(page, CET);
  const directions = choice("Direction", DIRECTIONS, (direction) => page.go({ direction }));
  const note = el("span", { class: "note" });
  const top = glance(page);
  const own = page.viewer.role === "public" ? [] : [rightsList, nominationList, invoiceList, contestList];
  const parts = [hourCharts, resultList, ...own, curtailmentList].map((part) => part(page));
  page.root.append(el("div", { class: "toolbar" }, days, directions, note), top.element, grid(parts.map((part) => part.element)));
  return () => {
    const view = viewOf(page);
    days.update();
    directions.update(view.direction);
    show(note, `Delivery day in CET, ${view.hours.length} hours. It is auctioned on the day before.`);
    for (const part of [top, ...parts]) part.render(view);
  };
}
