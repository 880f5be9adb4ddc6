// Why an interval's price is what it is, in a drawer beside the charts.

import { el, show, words } from "../../lib/dom.js";
import { decimal } from "../../lib/numbers.js";
import { badge, button, facts, tile, tiles } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { clockTime, ms } from "../../lib/time.js";
import { fateList, offersOrBids, selectionList } from "./selections.js";
import { stepInterval } from "./toolbar.js";
import { DIRECTION_COLUMN, live, numberColumn, PRODUCT_COLUMN, RULES } from "./topics.js";

const TERMS = {
  unintended_mwh: "Unintended exchange",
  net_committed_mwh: "− Committed energy, up less down",
  netting_mwh: "+ Imbalance netting",
  frequency_mwh: "+ Frequency exchange",
  tso_mwh: "+ Exchange with other TSOs",
};

export function explanation(page) {
  const [title, phase, notice] = [el("h2"), el("span"), el("p", { class: "empty" })];
  const [price, imbalance] = [tile("Price"), tile("Imbalance")];
  const [summary, terms] = [el("div", { class: "prose" }), el("div")];
  const products = table({
    label: "Products",
    empty: "Nothing was selected",
    columns: [
      PRODUCT_COLUMN,
      DIRECTION_COLUMN,
      numberColumn("MWh", "mwh"),
      numberColumn("Marginal price, lei/MWh", "price"),
    ],
  });
  const [selections, fates] = [selectionList(), fateList()];
  const revisions = table({
    label: "Revisions",
    empty: "None yet",
    columns: [
      numberColumn("No.", "revision"),
      { title: "Time", value: (row) => clockTime(row.time_mark, { seconds: true }) },
      { title: "Cause", wraps: true, value: (row) => [words(row.cause), row.id ?? row.unit].filter(Boolean).join(" ") },
      { title: "Status", value: (row) => row.status },
      numberColumn("lei/MWh", "price"),
      numberColumn("MWh", "system_imbalance_mwh"),
    ],
  });
  const section = (heading, content) => el("section", {}, el("h3", {}, heading), content);
  const body = el("div", {}, tiles(price, imbalance), summary, section("Energy and marginal prices", products));
  const [selected, everyBid] = [section("", selections), section("", fates)];
  body.append(
    section("Terms of the imbalance, MWh", terms),
    selected,
    everyBid,
    section("Revisions", revisions),
  );

  const close = () => page.go({ explain: null });
  const step = (text, name, count) =>
    button(text, () => stepInterval(page, count), { "aria-label": `${name} explanation` });
  const tools = el(
    "span",
    { class: "tools" },
    step("‹", "Previous", -1),
    step("›", "Next", 1),
    button("Close", close, { autofocus: true }),
  );
  const element = el(
    "dialog",
    { class: "drawer", "aria-label": "Explanation" },
    el("header", {}, title, phase, tools),
    notice,
    body,
  );
  addEventListener("keydown", (event) => event.key === "Escape" && element.open && close());
  let drawn;

  function draw(value) {
    const { estimate } = value;
    price.update({ value: decimal(estimate?.price), unit: "lei/MWh", detail: estimate?.article });
    const mwh = decimal(estimate?.system_imbalance_mwh, { signed: true });
    imbalance.update({
      value: mwh,
      unit: "MWh",
      detail: estimate && `Revision ${estimate.revision} · ${RULES[estimate.rule]}`,
    });
    show(
      summary,
      value.summary.map((sentence) => el("p", {}, sentence)),
    );
    products.update(value.products);
    const term = (name) =>
      estimate.terms[name] === null ? "not received, counts as 0" : decimal(estimate.terms[name]);
    const lines = estimate && Object.entries(TERMS).map(([name, text]) => [text, term(name)]);
    show(terms, lines ? facts([...lines, ["= System imbalance, surplus positive", el("b", {}, mwh)]]) : "None yet");
    show(selected.firstChild, `${offersOrBids(value)} taken and skipped`);
    selections.update(value);
    const ownOnly = page.viewer.role === "participant" && value.phase !== "ended";
    show(everyBid.firstChild, `What became of ${ownOnly ? "your bids" : "every bid"}`);
    fates.update(value);
    everyBid.hidden = !value.bids;
    revisions.update(value.revisions.toReversed());
  }

  return {
    element,
    render({ day, focus, ended }) {
      if (page.param("explain") === null) return element.close();
      if (!element.open) element.show();
      const estimate = live(page, "imbalance-prices", { day }).items.find((each) => ms(each.interval) === focus.start);
      // Before its first estimate an interval changes with no sign on a public topic, so ask again each market minute.
      const version = [estimate?.revision, ended || Math.floor(page.now / 60_000)];
      const { value, error } = page.answer(`/api/explain/${focus.stamp}`, {}, version);
      show(title, `${focus.label}, ${day}`);
      show(phase, value && badge(words(value.phase)));
      show(notice, error?.message ?? "Loading…");
      [notice.hidden, body.hidden] = [Boolean(value && !error), !value];
      if (value && value !== drawn) draw((drawn = value));
    },
  };
}
