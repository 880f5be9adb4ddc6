// Templates to fill in, and results as ENTSO-E documents and tables.

import { download, url } from "../../lib/api.js";
import { el, show } from "../../lib/dom.js";
import { dayPicker } from "../../lib/pickers.js";
import { button, field, panel, select } from "../../lib/pieces.js";

const TEMPLATES = {
  offers: "Balancing offers",
  "energy-bids": "Energy bids (terms of 2024)",
  demands: "Demands (terms of 2024)",
  "reserve-tenders": "Reserve tenders",
  "reserve-bids": "Reserve bids",
  notifications: "Notifications",
  availability: "Availability",
  "meter-readings": "Meter readings",
  "dayahead-orders": "Day-ahead orders",
  "dayahead-blocks": "Day-ahead blocks",
  "capacity-bids": "Capacity bids",
  register: "The register",
};
const DOCUMENTS = {
  A85: "A85 imbalance prices",
  A86: "A86 imbalance volumes",
  A84: "A84 prices of activated energy",
  A44: "A44 day-ahead prices",
};

export function templatesPanel() {
  const [name, locale] = [select(TEMPLATES), select({ en: "English", ro: "Română" })];
  const { notice, saver } = saving();
  const save = (format) => saver(() => [url(`/api/templates/${name.value}`, { format, locale: locale.value }), `${name.value}.${format}`]);
  const buttons = [button("CSV", save("csv")), button("Excel", save("xlsx"))];
  return panel({ title: "Templates" }, el("div", { class: "form" }, field("Template", name), field("Headers", locale), buttons), notice);
}

export function exportsPanel(page) {
  const days = dayPicker(page);
  const kind = select(DOCUMENTS);
  const topic = select(Object.fromEntries(page.viewer.reads.toSorted().map((name) => [name, name])));
  topic.value = "imbalance-prices";
  const { notice, saver } = saving();
  const saveDocument = saver(() => [url(`/api/documents/${kind.value}`, { day: page.day() }), `${kind.value}_${page.day()}.xml`]);
  const saveTable = (format) => saver(() => [url(`/api/${topic.value}`, { day: page.day(), format }), `${topic.value}_${page.day()}.${format}`]);
  const element = panel(
    { title: "Exports", tools: [days] },
    el("div", { class: "form" }, field("ENTSO-E document", kind), button("XML", saveDocument)),
    el("div", { class: "form" }, field("Table", topic), button("CSV", saveTable("csv")), button("Excel", saveTable("xlsx"))),
    notice,
  );
  return Object.assign(element, { update: () => days.update() });
}

/** `saver(target)` is a click handler that saves the [path, name] that `target` gives, or says in `notice` why not. */
function saving() {
  const notice = el("p", { class: "note", role: "status" });
  const saver = (target) => () => {
    show(notice);
    download(...target()).catch((error) => show(notice, error.message));
  };
  return { notice, saver };
}
