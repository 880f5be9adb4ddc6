// The TSO's demands: those that wait to clear, whatever their day, then the day's others. The form stands beside them.

import { el, show } from "../../lib/dom.js";
import { badge, button, panel } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { dayOf, ms, periodAt } from "../../lib/time.js";
import { demandForm } from "./orders/demand.js";
import { when } from "./timetable.js";
import { DIRECTION_COLUMN, live, numberColumn, PRODUCT_COLUMN, rowsOf } from "./topics.js";
import { choose } from "./view.js";

export function demands(page) {
  const form = demandForm(page);
  const quiet = (text, onclick) => button(text, onclick, { class: "quiet" });
  const interval = (row) => {
    const [day, period] = [dayOf(row.interval), periodAt(row.interval)];
    return quiet(row.ofDayShown ? period.label : `${day} #${period.number}`, () => choose(page, day, period, true));
  };
  // A countdown is written into its cell, since a row drawn anew each second would lose a click on its buttons.
  const timeLeft = (title, name) => ({
    title,
    value: (row) => (row.status === "waiting" ? el("time", { datetime: row[name] }) : null),
  });
  const actions = (row) =>
    el("span", {}, row.changeable && [quiet("Replace", () => form.edit(row)), quiet("Withdraw", () => form.withdraw(row))]);
  const list = table({
    label: "Demands",
    empty: "No demand is waiting, and none was entered for this day",
    height: 0,
    columns: [
      { title: "Interval", value: interval },
      PRODUCT_COLUMN,
      DIRECTION_COLUMN,
      numberColumn("MW", "mw"),
      numberColumn("Limit", "price_limit"),
      { title: "Overshoot", value: (row) => (row.overshoot ? "yes" : "no") },
      { title: "Status", value: status },
      timeLeft("Closes", "closes_at"),
      timeLeft("Clears", "clears_at"),
      numberColumn("Taken", "taken_mw"),
      numberColumn("Price", "price"),
      { title: "", value: actions },
    ],
  });
  list.classList.add("filling");
  const element = panel({ title: "Demands", span: 8 }, list);
  return {
    element: [element, form.element],
    render(view) {
      const waiting = rowsOf(live(page, "demands", { status: "waiting" }));
      const past = rowsOf(live(page, "demands", { day: view.day }))?.filter((row) => row.status !== "waiting");
      const rows = waiting && past && [...waiting.toSorted((a, b) => ms(a.clears_at) - ms(b.clears_at)), ...past.reverse()];
      const changeable = (row) => page.writes("dispatch") && row.status === "waiting" && page.now <= ms(row.closes_at);
      list.update(rows?.map((row) => ({ ...row, changeable: changeable(row), ofDayShown: dayOf(row.interval) === view.day })));
      for (const time of list.querySelectorAll("time")) show(time, when(page, ms(time.dateTime)));
      show(element.note, waiting && `${waiting.length} waiting; prices in lei/MWh`);
      form.render(view);
    },
  };
}

function status({ status, mw, taken_mw: taken }) {
  if (status !== "cleared") return badge(status);
  return Number(taken) < Number(mw) ? badge("short", "warning") : badge("cleared", "good");
}
