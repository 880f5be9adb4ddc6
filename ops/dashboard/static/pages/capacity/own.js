// A participant's rights, nominations, invoices and contests. An operator sees everyone's.

import { show } from "../../lib/dom.js";
import { decimal, sum } from "../../lib/numbers.js";
import { badge, panel } from "../../lib/pieces.js";
import { table } from "../../lib/table.js";
import { hourColumn, numberColumn, powerColumn, textColumn } from "./view.js";

const TONES = {
  matched: "good",
  accepted: "good",
  paid: "good",
  upheld: "good",
  mismatched: "warning",
  partially_accepted: "warning",
  open: "warning",
  rejected: "critical",
  overdue: "critical",
};

const statusColumn = { title: "Status", value: (row) => badge(row.status === "partially_accepted" ? "in part" : row.status, TONES[row.status]) };

/** `noteOf(rows, view)` is the line beside the title. */
function ownList(page, { title, span = 6, empty, columns, rowsOf, noteOf }) {
  const whose = page.seesAll ? [textColumn("Participant", "participant")] : [];
  const list = table({ label: title, empty, columns: [columns[0], ...whose, ...columns.slice(1)] });
  const element = panel({ title, span }, list);
  return {
    element,
    render(view) {
      const rows = rowsOf(view);
      list.update(rows);
      show(element.note, rows?.length > 0 && noteOf?.(rows, view));
    },
  };
}

export function rightsList(page) {
  const total = (rows, name) => decimal(sum(rows.map((row) => row[name]), 2));
  return ownList(page, {
    title: "Rights",
    empty: "No rights in this auction",
    columns: [
      hourColumn,
      powerColumn("Won MW", "awarded_mw"),
      powerColumn("Curtailed", "curtailed_mw"),
      powerColumn("Held", "mw"),
      powerColumn("Used", "used_mw"),
      powerColumn("Lost", "lost_mw"),
      numberColumn("Cost EUR", "amount_eur"),
      numberColumn("Compensation", "compensation_eur"),
    ],
    rowsOf: (view) => view.ofDay("capacity-rights"),
    noteOf: (rows) => `Cost ${total(rows, "amount_eur")} EUR, compensation ${total(rows, "compensation_eur")} EUR`,
  });
}

export function nominationList(page) {
  return ownList(page, {
    title: "Nominations",
    empty: "Nothing nominated",
    columns: [
      hourColumn,
      textColumn("Partner", "counterparty"),
      { title: "Rights", value: (row) => (row.holder === row.participant ? "own" : row.counterparty ? "partner's" : row.holder) },
      powerColumn("RO MW", "nominated_mw"),
      powerColumn("Abroad", "neighbour_mw"),
      powerColumn("Stands", "mw"),
      statusColumn,
    ],
    rowsOf(view) {
      const [daily, longTerm] = [view.ofDay("capacity-nominations"), view.ofDay("capacity-long-term")];
      if (!daily || !longTerm) return null;
      const all = [...daily, ...longTerm.map((row) => ({ ...row, status: "long-term" }))];
      // What still needs correcting comes first.
      const settled = (row) => row.status !== "mismatched";
      return all.sort((a, b) => settled(a) - settled(b) || a.start.localeCompare(b.start));
    },
    noteOf(rows) {
      const count = rows.filter((row) => row.status === "mismatched").length;
      return count > 0 && `${count} to correct before the cut-off`;
    },
  });
}

export function invoiceList(page) {
  return ownList(page, {
    title: "Invoices and compensation",
    span: 8,
    empty: "Nothing for this month and border",
    columns: [
      { title: "Document", value: (row) => (row.type === "capacity_invoice" ? "Invoice" : "Owed by the TSO") },
      statusColumn,
      numberColumn("EUR", "amount_eur"),
      numberColumn("VAT", "vat_eur"),
      numberColumn("Interest", "interest_eur"),
      numberColumn("Paid", "paid_eur"),
      numberColumn("Outstanding", "outstanding_eur"),
      textColumn("Issued", "issued_on"),
      { title: "Due", value: (row) => row.due_on ?? row.payable_by },
    ],
    rowsOf(view) {
      const [invoices, notes] = [view.ofMonth("capacity-invoices"), view.ofMonth("capacity-compensations")];
      return invoices && notes && [...invoices, ...notes];
    },
    noteOf: (_, { month, border }) => `${month}, both directions of the border with ${border}`,
  });
}

export function contestList(page) {
  return ownList(page, {
    title: "Contests",
    span: 4,
    empty: "No contest",
    columns: [statusColumn, textColumn("Reason", "reason", true), textColumn("Answer", "answer", true)],
    rowsOf: (view) => view.ofDay("capacity-contests"),
  });
}
