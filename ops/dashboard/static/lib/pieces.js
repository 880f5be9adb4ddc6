// The small parts that every page is made of.

import { el, show } from "./dom.js";

/** A titled box, `span` twelfths of a grid wide. `panel.note` is a line beside the title. */
export function panel({ title, span = 12, tools = [] }, ...children) {
  const note = el("span", { class: "note" });
  const header = el("header", {}, el("h2", {}, title), note, el("span", { class: "tools" }, tools));
  const section = el("section", { class: `panel span-${span}`, "aria-label": title }, header, ...children);
  return Object.assign(section, { note });
}

export function grid(...panels) {
  return el("div", { class: "grid" }, ...panels);
}

/** One figure to read at a glance. Put several in `tiles`. */
export function tile(title) {
  const [figure, caption] = [el("div", { class: "figure" }), el("div", { class: "caption" })];
  const element = el("div", { class: "tile", role: "group", "aria-label": title });
  element.append(el("div", { class: "title" }, title), figure, caption);
  return Object.assign(element, {
    update({ value, unit, detail }) {
      show(figure, value, unit && el("small", {}, ` ${unit}`));
      show(caption, detail);
    },
  });
}

export function tiles(...children) {
  return el("div", { class: "tiles" }, ...children);
}

const MARKS = { good: "✓", warning: "△", critical: "✕", up: "▲", down: "▼" };

/** A state in words, with a mark and a colour. `tone` is good, warning, critical, up, down or plain. */
export function badge(text, tone = "plain") {
  const mark = MARKS[tone] && el("span", { "aria-hidden": "true" }, `${MARKS[tone]} `);
  return el("span", { class: `badge ${tone}` }, mark, text);
}

export function button(text, onclick, attributes = {}) {
  return el("button", { type: "button", onclick, ...attributes }, text);
}

export function field(label, control) {
  control.setAttribute("aria-label", label);
  return el("label", { class: "field" }, el("span", {}, label), control);
}

export function checkbox(label, attributes = {}) {
  const input = el("input", { type: "checkbox", ...attributes });
  return Object.assign(el("label", { class: "checkbox" }, input, label), { input });
}

/** A drop-down of `options`, given as { value: text }. */
export function select(options, attributes = {}) {
  return el(
    "select",
    attributes,
    Object.entries(options).map(([value, text]) => el("option", { value }, text)),
  );
}

/** Buttons of which one is pressed. Call `update(value)` in each render. */
export function choice(label, options, onChoose) {
  const buttons = Object.entries(options).map(([value, text]) => button(text, () => onChoose(value), { value }));
  return Object.assign(el("span", { class: "choice", role: "group", "aria-label": label }, buttons), {
    update(chosen) {
      for (const option of buttons) option.setAttribute("aria-pressed", option.value === chosen);
    },
  });
}

/** Names beside values, from [name, value] pairs. */
export function facts(pairs) {
  return el(
    "dl",
    { class: "facts" },
    pairs.flatMap(([name, value]) => [el("dt", {}, name), el("dd", {}, value)]),
  );
}
