// Starts the dashboard: finds out who is looking, loads the page that the address names, and keeps it rendered.

import { get } from "../lib/api.js";
import { show } from "../lib/dom.js";
import { takeTokenFromAddress } from "../lib/token.js";
import { PAGES } from "../pages/index.js";
import { masthead } from "./masthead.js";
import { Page } from "./page.js";
import { startTheme } from "./theme.js";

function report(trouble) {
  const banner = document.getElementById("trouble");
  banner.hidden = !trouble;
  show(banner, trouble);
}

async function connect() {
  for (;;) {
    try {
      return await Promise.all([get("/api/me"), get("/api/status")]);
    } catch (error) {
      report(`${error.message}. Trying again.`);
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
}

/** A page's fault is told, and stops neither the clock nor the feed. */
function fault(entry, error) {
  reportError(error);
  return `The ${entry.title} page has failed, and may be out of date: ${error.message}`;
}

let page = null;
takeTokenFromAddress();
addEventListener("hashchange", () => takeTokenFromAddress() && location.reload());
startTheme(() => page?.refresh({ now: true }));
page = new Page(document.getElementById("page"), ...(await connect()));

const entry = PAGES.find(({ name }) => name === page.param("page")) ?? PAGES[0];
document.title = `${entry.title} · Cumpana`;
const renderMasthead = masthead(page, entry);
let [renderPage, unopened] = [null, null];
try {
  renderPage = (await import(`../pages/${entry.name}.js`)).default(page);
} catch (error) {
  unopened = fault(entry, error);
}

page.start(() => {
  let failed = unopened;
  try {
    renderPage?.();
  } catch (error) {
    failed = fault(entry, error);
  }
  report(renderMasthead() ?? failed ?? page.trouble);
});
