// What follows a note: invoices, exposure and contests.

import { freshId, send } from "../../lib/api.js";
import { el, show, words } from "../../lib/dom.js";
import { button, field, select } from "../../lib/pieces.js";
import { KINDS } from "./month.js";
import { listPanel, number, outcomeOf, status, text, time, whose } from "./view.js";

export function invoiceList(page) {
  const state = (invoice, asOf) => (Number(invoice.outstanding) <= 0 ? "paid" : invoice.due < asOf ? "overdue" : "due");
  return listPanel({
    title: "Settlement sheet",
    span: 8,
    empty: "Nothing has been invoiced for this month",
    columns: [
      number("Run", "run"),
      { title: "Item", value: (row) => `${KINDS[row.kind]} ${row.item}` },
      { title: "Payer", value: (row) => (row.payer === "tso" ? "TSO" : row.party) },
      number("Amount", "amount"),
      text("Due", "due"),
      number("Interest", "interest"),
      number("Outstanding", "outstanding"),
      status,
    ],
    rowsOf: (view) =>
      view
        .ofMonth("settlement-sheets")
        ?.filter((sheet) => sheet.party === view.party)
        .flatMap(({ party, as_of: asOf, invoices }) => invoices.map((i) => ({ party, ...i, status: state(i, asOf) }))) ?? null,
    noteOf: (rows, view) => rows.length > 0 && (page.seesAll ? `${view.party}, lei` : "Lei"),
  });
}

export function exposureList(page) {
  return listPanel({
    title: "Guarantees",
    span: 4,
    empty: "No exposure against a guarantee",
    columns: [...whose(page), number("Exposure", "exposure"), number("Guarantee", "guarantee"), status],
    rowsOf: (view) =>
      view
        .ofMonth("exposures")
        ?.map((row) => ({ ...row, status: row.exceeded ? "exceeded" : "covered" }))
        .toSorted((a, b) => b.exceeded - a.exceeded || b.exposure - a.exposure) ?? null,
  });
}

export function confirmationList(page) {
  const options = { key: (row) => `${row.participant}/${row.unit}` };
  return listPanel({
    title: "Confirmations",
    span: 12,
    empty: "None for this day. They go out on the next working day.",
    columns: [
      text("Unit", "unit"),
      number("Transactions", "count"),
      time("Issued", "issued_at"),
      time("Contests close", "contest_until"),
      status,
    ],
    rowsOf({ day, party }) {
      const { items, loaded } = page.live("confirmations", { day, participant: party }, options);
      return loaded ? items.map(({ transactions, ...row }) => ({ ...row, count: transactions.length })) : null;
    },
  });
}

export function contestList(page) {
  const outcome = el("p", { class: "note", role: "status" });
  const [kind, element, reason] = [select(KINDS), el("input", { maxlength: 2000 }), el("input", { maxlength: 2000, size: 50 })];
  async function submit(type, fields) {
    if (!reason.value.trim()) return show(outcome, "Give a reason first");
    show(outcome, await outcomeOf(send("settlement", { type, id: freshId(type), reason: reason.value, ...fields })));
  }
  const challenge = (type) => () =>
    submit(type, { participant: page.viewer.participant, month: page.day().slice(0, 7), kind: kind.value, element: element.value });
  const decide = (row, name, upheld) =>
    button(name, () => submit("contest_decision", { participant: row.participant, contest: row.id, upheld }), { class: "quiet" });
  const isOperator = page.viewer.role === "operator";
  const answer = (row) =>
    isOperator && row.status === "open" ? el("span", {}, decide(row, "Uphold", true), decide(row, "Reject", false)) : row.answer;
  const form = isOperator
    ? [field("Reason for a decision", reason)]
    : [
        field("Note", kind),
        field("Element", element),
        field("Reason", reason),
        button("Contest", challenge("note_contest")),
        button("Request a late correction", challenge("correction_request")),
      ];
  return listPanel({
    title: "Contests",
    span: 12,
    empty: "No contests about this month",
    below: page.writes("settlement") ? [el("div", { class: "form" }, form), outcome] : [],
    columns: [
      ...whose(page, "participant"),
      { title: "Kind", value: (row) => words(row.message) },
      text("Document", "document"),
      { ...text("Element", "element"), wraps: true },
      { ...text("Reason", "reason"), wraps: true },
      time("Answer by", "answer_by"),
      status,
      { title: "Answer", value: answer, wraps: true },
    ],
    rowsOf: (view) => view.ofMonth("contests", { key: (row) => `${row.participant}/${row.id}`, at: (row) => row.period_start }),
  });
}
