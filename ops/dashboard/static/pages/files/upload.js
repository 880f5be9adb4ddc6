// The drop area. A file is checked as soon as it is dropped, and sent only when the user says so.

import { request, url } from "../../lib/api.js";
import { el, show, words } from "../../lib/dom.js";
import { badge, button, field, panel, select } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";

const STATES = {
  checking: ["Checking…", "plain"],
  sending: ["Sending…", "plain"],
  valid: ["Valid, not sent yet", "warning"],
  refused: ["Refused: nothing was sent", "critical"],
  stored: ["Sent", "good"],
  accepted: ["Accepted", "good"],
  partly_accepted: ["Partly accepted", "warning"],
  rejected: ["Rejected by the market", "critical"],
  failed: ["Failed", "critical"],
};
const LOCALES = { "": "As the file shows", ro: "1.234,5 and day first", "en-GB": "1,234.5 and day first", "en-US": "1,234.5 and month first" };

export function uploadPanel(page) {
  const title = "Send a file";
  if (page.viewer.role === "public") {
    return panel({ title, span: 8 }, el("p", { class: "empty" }, "Sign in with a participant's or an operator's token to send files."));
  }
  if (!page.viewer.writes.length) return panel({ title, span: 8 }, el("p", { class: "empty" }, "A read-only token sends no files."));
  const options = {
    locale: select(LOCALES),
    day: el("input", { type: "date", min: "2000-01-01", max: "2099-12-31" }),
    minutes: select({ "": "As the file shows", 15: "15 minutes", 30: "30 minutes", 60: "An hour" }),
    product: select({ "": "As the file shows", afrr: "aFRR", mfrr: "mFRR", rr: "RR" }),
    tender: el("input", { type: "text", size: 14, maxlength: 200 }),
    label: el("input", { type: "text", size: 14, maxlength: 60 }),
  };
  // An object lists its whole-number keys first, so the choice that says nothing is moved back to the top.
  options.minutes.prepend(options.minutes.lastChild);
  const reset = () => Object.values(options).forEach((control) => (control.value = ""));
  reset();
  const form = el(
    "div",
    { class: "form", onchange: () => file && submit("checking") },
    field("Numbers and dates", options.locale),
    field("Day, if the table has none", options.day),
    field("Each row lasts", options.minutes),
    field("Product, if a bid document has none", options.product),
    field("Tender, for capacity bids", options.tender),
    field("Label, to send a table again", options.label),
  );
  const outcome = outcomeView(() => submit("sending"));
  let [file, turn, sending] = [null, 0, false];

  /** The bytes are kept, so that what is sent is what was checked even if the file is saved again meanwhile. */
  async function take(files) {
    if (sending || !files.length) return;
    const { name } = files[0];
    file = null;
    turn += 1;
    if (files.length > 1) return outcome.update("", { status: "failed", detail: "Drop one file at a time." });
    try {
      file = { name, bytes: await files[0].arrayBuffer() };
    } catch {
      return outcome.update(name, { status: "failed", detail: "The file cannot be read." });
    }
    return submit("checking");
  }

  async function submit(status) {
    if (sending) return;
    const [mine, { name, bytes }] = [(turn += 1), file];
    sending = status === "sending";
    outcome.update(name, { status });
    const chosen = Object.fromEntries(Object.entries(options).map(([option, control]) => [option, control.value || undefined]));
    let answer;
    try {
      const address = url("/api/files", { format: "json", check: !sending, ...chosen });
      answer = await (await request(address, { method: "POST", body: bytes })).json();
    } catch (error) {
      answer = error.body?.status ? error.body : { status: "failed", detail: error.message, again: sending };
    }
    if (mine !== turn) return;
    if (sending && answer.status !== "failed") {
      // What was said about this file must not be assumed of the next.
      file = null;
      reset();
    }
    sending = false;
    outcome.update(name, answer);
  }

  return panel({ title, span: 8 }, dropArea(take), form, outcome);
}

function dropArea(take) {
  const input = el("input", { type: "file", "aria-label": "Choose a file" });
  input.addEventListener("change", () => {
    take([...input.files]);
    input.value = "";
  });
  const hover = (over) => (event) => {
    event.preventDefault();
    area.classList.toggle("over", over);
    if (event.type === "drop") take([...event.dataTransfer.files]);
  };
  const area = el(
    "label",
    { class: "drop", ondragover: hover(true), ondragleave: hover(false), ondrop: hover(false) },
    el("strong", {}, "Drop a file here, or choose one"),
    el("span", { class: "note" }, "CSV or Excel tables, ReserveBid, schedule and capacity bid documents, BNR's rates, OPCOM's results"),
    input,
  );
  return area;
}

function outcomeView(onSend) {
  let acknowledgement;
  const [summary, notes] = [el("div", { class: "toolbar", role: "status" }), el("ul")];
  const send = button("Send", onSend, { class: "primary" });
  const save = button("Save the acknowledgement", () => {
    const href = URL.createObjectURL(new Blob([acknowledgement], { type: "application/xml" }));
    el("a", { href, download: "acknowledgement.xml" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
  const problems = table({
    label: "Problems",
    height: 340,
    columns: [
      { title: "Where", value: (problem) => problem.where || "The file", wraps: true },
      { title: "Problem", value: (problem) => problem.detail, wraps: true },
    ],
  });
  const view = el("div", { class: "outcome", hidden: true }, summary, el("div", { class: "toolbar" }, send, save), notes, problems);
  return Object.assign(view, {
    update(name, answer) {
      ({ acknowledgement } = answer);
      view.hidden = false;
      show(summary, el("strong", {}, name), badge(...STATES[answer.status]), el("span", {}, answer.detail ?? counts(answer)));
      show(notes, (answer.notes ?? []).map((note) => el("li", {}, note)));
      send.hidden = answer.status !== "valid" && !answer.again;
      save.hidden = !acknowledgement || answer.status === "valid";
      problems.hidden = !answer.problems?.length;
      problems.update(answer.problems ?? []);
    },
  });
}

function counts({ status, messages = {}, accepted, rejected, problems = [], unlisted_problems: unlisted = 0 }) {
  const several = (count, what) => `${count} ${what}${count === 1 ? "" : "s"}`;
  if (status === "refused") return several(problems.length + unlisted, "problem");
  const held = Object.entries(messages).map(([type, count]) => several(count, `${words(type)} message`)).join(", ");
  return accepted || rejected ? `${held}. Acks: ${accepted} accepted, ${rejected} rejected.` : held;
}
