// Builds elements. A string always becomes a text node, so no value can turn into markup.

/** `el("a", { href, onclick }, "text", child)`. Attributes and children that are null or false are left out. */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (present(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat().filter(present));
  return element;
}

/** Replaces an element's children unless they would read the same, which keeps a selection or a click alive. */
export function show(element, ...children) {
  const next = element.cloneNode(false);
  next.append(...children.flat().filter(present));
  if (!next.isEqualNode(element)) element.replaceChildren(...next.childNodes);
}

/** A code such as `gate_closed`, as words. */
export function words(code) {
  return code?.replaceAll("_", " ").replace(/\b([am])frr\b/g, "$1FRR") ?? "";
}

function present(value) {
  return value !== null && value !== undefined && value !== false;
}
