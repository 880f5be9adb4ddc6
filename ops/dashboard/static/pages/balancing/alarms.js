// Alarms stay listed, whatever their day and even once cleared, until an operator acknowledges them.

import { freshId, send } from "../../lib/api.js";
import { el, show, words } from "../../lib/dom.js";
import { badge, button, choice, panel } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { clockTime, dayOf, ms, periodAt } from "../../lib/time.js";
import { live, rowsOf } from "./topics.js";
import { choose } from "./view.js";

export function alarms(page) {
  const sent = new Set();
  const scope = choice("Alarms shown", { open: "Open", day: "Whole day" }, (alarms) => page.go({ alarms }));
  const failure = el("p", { role: "alert", hidden: true });
  const columns = [
    { title: "Alarm", wraps: true, value: description },
    { title: "Acknowledged", value: action },
  ];
  const list = table({ label: "Alarms", empty: "No alarms", height: 0, columns });
  list.classList.add("filling", "headless");
  const element = panel({ title: "Alarms", tools: [scope] }, failure, list);

  function description(alarm) {
    const period = periodAt(alarm.interval);
    const go = button(`${dayOf(alarm.interval)} #${period.number}`, () => choose(page, dayOf(alarm.interval), period), {
      class: "quiet",
    });
    const state = [alarm.severity, alarm.status === "cleared" && ", cleared"];
    const heading = el(
      "div",
      {},
      badge(words(alarm.kind), alarm.severity),
      " ",
      el("span", { class: "note" }, state),
      go,
    );
    return el("div", {}, heading, alarm.detail);
  }

  function action(alarm) {
    if (alarm.acknowledged_at)
      return el("span", { title: alarm.acknowledged_by }, `Seen ${clockTime(alarm.acknowledged_at)}`);
    if (!page.writes("dispatch")) return "Not seen yet";
    return alarm.sent ? "Sent…" : button("Acknowledge", () => acknowledge(alarm));
  }

  async function acknowledge(alarm) {
    sent.add(occurrence(alarm));
    page.refresh({ now: true });
    const message = { type: "alarm_acknowledgement", id: freshId("seen"), alarm: alarm.id, by: page.viewer.name };
    const refusal = await send("dispatch", message).then(
      ([ack]) => ack?.status === "rejected" && (ack.detail ?? ack.reason),
      (error) => error.message,
    );
    if (refusal) sent.delete(occurrence(alarm));
    failure.hidden = !refusal;
    show(failure, badge("Not acknowledged", "critical"), " ", refusal);
  }

  return {
    element,
    render({ day }) {
      const open = rowsOf(live(page, "alarms", { acknowledged_at: null }));
      const wholeDay = page.param("alarms") === "day";
      const rows = wholeDay ? rowsOf(live(page, "alarms", { day })) : open;
      scope.update(wholeDay ? "day" : "open");
      list.update(rows?.toSorted(urgentFirst).map((alarm) => ({ ...alarm, sent: sent.has(occurrence(alarm)) })));
      const tone = open?.some((alarm) => alarm.severity === "critical") ? "critical" : "warning";
      show(element.note, open?.length > 0 && badge(`${open.length} open`, tone));
    },
  };
}

/** An alarm that clears and is raised again keeps its id. */
function occurrence(alarm) {
  return `${alarm.id} ${alarm.raised_at}`;
}

function urgentFirst(a, b) {
  return (b.severity === "critical") - (a.severity === "critical") || ms(b.raised_at) - ms(a.raised_at);
}
