// The reserve auctions of one product, direction and day: tenders and results for everyone, and a provider's awards.

import { el, show } from "../lib/dom.js";
import { dayPicker } from "../lib/pickers.js";
import { choice, grid } from "../lib/pieces.js";
import { awardList, awardTiles } from "./reserves/awards.js";
import { overview, resultCharts, resultList, tenderList } from "./reserves/results.js";
import { RESERVES, viewOf } from "./reserves/view.js";

export default function open(page) {
  const days = dayPicker(page);
  const reserves = choice("Reserve", RESERVES, (reserve) => page.go({ reserve }));
  const note = el("span", { class: "note" });
  const isPublic = page.viewer.role === "public";
  const top = isPublic ? [] : [awardTiles(page)];
  const parts = [resultCharts, resultList, overview, tenderList, ...(isPublic ? [] : [awardList])].map((part) => part(page));
  const elements = (some) => some.map((part) => part.element);
  page.root.append(el("div", { class: "toolbar" }, days, reserves, note), ...elements(top), grid(elements(parts)));
  return () => {
    const view = viewOf(page);
    days.update();
    reserves.update(view.reserve);
    show(note, `Romanian time, ${view.periods.length} intervals. Each bid is paid its own price.`);
    for (const part of [...top, ...parts]) part.render(view);
  };
}
