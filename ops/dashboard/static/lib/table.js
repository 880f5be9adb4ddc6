// A table that can be updated many times a second. Rows that have not changed keep their elements, and so the focus.

import { el, show } from "./dom.js";
import { decimal, UNKNOWN } from "./numbers.js";
import { button } from "./pieces.js";

const ROWS_AT_A_TIME = 200;

/**
 * `columns` are { title, value(row), numeric? }: a value is text, an element, or for a numeric column a decimal string.
 * A row is plain data, and its cells must depend on nothing else. It scrolls beyond `height` pixels; 0 is no limit.
 */
export function table({ label, columns, empty = "Nothing to show", height = 260 }) {
  const headings = columns.map((column) => el("th", { scope: "col", class: kind(column) }, column.title));
  const body = el("tbody");
  const notice = el("p", { class: "empty" });
  const more = button("", showMore, { class: "quiet more" });
  const element = el(
    "div",
    { class: "table" },
    el("table", { "aria-label": label }, el("thead", {}, el("tr", {}, headings)), body),
  );
  element.append(notice, more);
  if (height) element.style.maxHeight = `${height}px`;
  let [latest, limit, drawn] = [[], ROWS_AT_A_TIME, new Map()];

  function showMore() {
    limit += ROWS_AT_A_TIME;
    update(latest);
  }

  /** `rows` is null while they are loading. */
  function update(rows) {
    latest = rows;
    const wanted = new Map();
    for (const row of rows?.slice(0, limit) ?? []) {
      let text = JSON.stringify(row);
      while (wanted.has(text)) text += " again";
      wanted.set(
        text,
        drawn.get(text) ??
          el(
            "tr",
            {},
            columns.map((column) => cell(column, row)),
          ),
      );
    }
    for (const [text, line] of drawn) if (!wanted.has(text)) line.remove();
    let next = body.firstChild;
    for (const line of wanted.values()) {
      if (line === next) next = next.nextSibling;
      else body.insertBefore(line, next);
    }
    drawn = wanted;
    notice.hidden = wanted.size > 0;
    show(notice, rows ? empty : "Loading…");
    more.hidden = !(rows?.length > limit);
    if (!more.hidden) show(more, `Show more of the ${rows.length} rows`);
  }

  update(null);
  return Object.assign(element, { update });
}

function cell(column, row) {
  const value = column.value(row);
  const content = column.numeric && !(value instanceof Node) ? decimal(value) : (value ?? UNKNOWN);
  return el("td", { class: kind(column) }, content);
}

function kind(column) {
  return column.numeric ? "numeric" : column.wraps ? "wraps" : null;
}
