// The bar above every page: where one is, what time it is, whether the feed is live, and who is looking.

import { url } from "../lib/api.js";
import { el, show } from "../lib/dom.js";
import { badge, button } from "../lib/pieces.js";
import { dateTime } from "../lib/time.js";
import { signIn, signOut, whyRefused } from "../lib/token.js";
import { PAGES } from "../pages/index.js";

const ROLES = { operator: "Operator", dispatcher: "Dispatcher", "read-only": "Read-only" };
const STALE_MS = 5000;
const STOPPED_CLOCK_MS = 15_000;

const part = (id) => document.getElementById(id);

/** Returns the function that renders it. It answers why the figures cannot be trusted, if they cannot. */
export function masthead(page, current) {
  const links = PAGES.map(({ name, title }) => el("a", { "aria-current": name === current.name && "page" }, title));
  show(part("pages"), links);
  show(part("account"), page.viewer.role === "public" ? signInForm() : account(page.viewer));
  return () => {
    const day = page.param("day") ?? undefined;
    PAGES.forEach(({ name }, index) => links[index].setAttribute("href", url("/", { page: name, day })));
    const clock = page.now === null ? "Clock not started" : dateTime(page.now);
    show(part("clock"), page.status.clock === "replay" && badge("Replay"), " ", clock);
    const stale = staleness(page);
    document.body.classList.toggle("stale", stale !== null);
    show(
      part("feed"),
      stale ? badge("Stale", "critical") : page.feed.connected ? badge("Live", "good") : badge("Connecting"),
    );
    return stale;
  };
}

function staleness(page) {
  const since = page.now === null ? "" : ` The figures are those of ${dateTime(page.now)}.`;
  if (performance.now() - page.heardAt > STALE_MS) return `The feed is silent; reconnecting.${since}`;
  const stopped = page.status.clock === "live" && performance.now() - page.clockMovedAt > STOPPED_CLOCK_MS;
  return stopped ? `The market's clock has stopped.${since}` : null;
}

function account({ role, participant, name }) {
  const who = [participant ?? ROLES[role], name].filter(Boolean).join(" · ");
  return [el("span", { class: "viewer", title: who }, who), button("Sign out", () => signOut(), { class: "quiet" })];
}

function signInForm() {
  const attributes = {
    type: "password",
    placeholder: "Token",
    "aria-label": "Token",
    autocomplete: "off",
    required: true,
  };
  const input = el("input", attributes);
  const onsubmit = (event) => {
    event.preventDefault();
    signIn(input.value);
  };
  const cause = whyRefused();
  const words = cause === "token_expired" ? "Token expired" : "Token unknown or revoked";
  const refusal = cause !== null && el("span", { role: "alert" }, badge(words, "critical"));
  return [refusal, el("form", { onsubmit }, input, el("button", {}, "Sign in"))];
}
