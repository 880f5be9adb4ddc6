// Files: a drop area for tables and XML documents, and templates and exports to take away.

import { el } from "../lib/dom.js";
import { grid } from "../lib/pieces.js";
import { exportsPanel, templatesPanel } from "./files/downloads.js";
import { uploadPanel } from "./files/upload.js";

document.head.append(el("link", { rel: "stylesheet", href: "/static/pages/files/files.css" }));

export default function open(page) {
  const exports = exportsPanel(page);
  page.root.append(grid(uploadPanel(page), el("div", { class: "column span-4" }, templatesPanel(), exports)));
  return () => exports.update();
}
