"""The parties' settlement sheets for one month (Order 127/2021, Art. 204-232; Order 61/2020, Art. 175-228)."""

from collections.abc import Iterable, Sequence
from datetime import date

from msgspec.structs import replace

from handlers.billing.invoices import allot, invoice_dates
from handlers.journal.legacy import Legacy
from handlers.journal.market import Rejected
from handlers.journal.outbox import Outbox
from handlers.register.checks import require
from handlers.register.history import Register
from handlers.settlement.interest import balance_of, refunded_parts
from handlers.settlement.runs.run import NO_AMOUNTS, amounts
from schemas.calendar import DAY, day_of, floor, local
from schemas.quantities import NO_MONEY, Money, fits, round2
from schemas.settlement import NoteKind, Payer, SettlementPayment
from schemas.settlement_accounts import ContestCase, Invoice, Item, Paid, SettlementSheet
from schemas.settlement_results import Amounts, SettlementNote, Statement

# +1 where the party receives the item.
_ITEMS: dict[Item, int] = {"receivable": 1, "payable": -1, "redistribution": 1, "penalty": -1}


class Sheets:
    def __init__(self, month: str, out: Outbox) -> None:
        self._month = month
        self._out = out
        self._invoices: dict[str, list[Invoice]] = {}
        self._invoiced: dict[tuple[NoteKind, str], Amounts] = {}
        self._first_due: dict[tuple[NoteKind, str], date] = {}
        self.published: dict[str, SettlementSheet] = {}

    def inherit(self, legacy: Legacy, invoiced: Iterable[Statement]) -> None:
        self.published = {sheet.party: sheet for sheet in legacy.every(SettlementSheet)}
        self._invoices = {party: list(map(replace, sheet.invoices)) for party, sheet in self.published.items()}
        self._invoiced = {(statement.kind, statement.party): amounts(statement) for statement in invoiced}

    def uphold(self, case: ContestCase, notes_since: Sequence[SettlementNote]) -> bool:
        """A refund that was invoiced while the contest was open bears interest too. Returns whether there was one."""
        runs, invoices = {(note.kind, note.run) for note in notes_since}, self._invoices.get(case.participant, [])
        refunds = [n for n, each in enumerate(invoices) if (each.kind, each.run) in runs and each.payer == "tso"]
        for n in refunds if case.status == "upheld" else ():
            self._date_as_disputed(invoices[n], invoices[:n], case.participant)
        return bool(refunds) and case.status == "upheld"

    def _date_as_disputed(self, invoice: Invoice, earlier: Sequence[Invoice], party: str) -> None:
        same_item = [each for each in earlier if (each.kind, each.item) == (invoice.kind, invoice.item)]
        parts = refunded_parts(invoice, same_item, self._first_due[invoice.kind, party])
        invoice.interest_from, invoice.parts = parts[0].interest_from, parts if len(parts) > 1 else []

    def invoice(self, statement: Statement, disputed: bool, register: Register) -> None:
        """Issued on the next working day, for what differs from the notes before (Order 127/2021, Art. 220 and 227)."""
        kind, party, today = statement.kind, statement.party, day_of(self._out.entry.mark)
        rules = register.rules(today)
        issued, due = invoice_dates(today, 1, rules.brp_payment_days if kind == "brp" else rules.bsp_payment_days)
        self._first_due.setdefault((kind, party), due)
        now, before = amounts(statement), self._invoiced.get((kind, party), NO_AMOUNTS)
        self._invoiced[kind, party] = now
        invoices = self._invoices.setdefault(party, [])
        for item, sign in _ITEMS.items():
            if received := sign * (getattr(now, item) - getattr(before, item)):
                payer: Payer = "tso" if received > 0 else "participant"
                invoices.append(
                    Invoice(
                        id=f"{self._month}/{statement.run}/{kind}/{party}/{item}",
                        run=statement.run,
                        kind=kind,
                        item=item,
                        payer=payer,
                        amount=abs(received),
                        issued=issued,
                        due=due,
                        interest_from=due + DAY,
                        payments=[],
                        interest=NO_MONEY,
                        outstanding=abs(received),
                    )
                )
                if disputed:
                    self._date_as_disputed(invoices[-1], invoices[:-1], party)

    def pay(self, payment: SettlementPayment, register: Register) -> None:
        today = day_of(self._out.entry.mark)
        day = payment.day or today
        require(payment.amount > 0 and fits(payment.amount, 2), "amount is above 0, to the ban")
        require(day <= today, f"day {day} has not come yet")
        invoices = [
            invoice
            for invoice in self._invoices.get(payment.participant, ())
            if invoice.payer == payment.payer and payment.invoice in (None, invoice.id)
        ]
        if not invoices:
            named = f" {payment.invoice}" if payment.invoice else ""
            raise Rejected(
                "unknown_invoice",
                f"{payment.participant} has no invoice{named} for {self._month} with the payer {payment.payer}",
            )
        invoices.sort(key=lambda invoice: invoice.due)
        balances = [balance_of(invoice, day, register) for invoice in invoices]
        if payment.amount > (total := sum(max(balance.outstanding, NO_MONEY) for balance in balances)):
            raise Rejected("overpayment", f"{payment.amount} lei is more than the {total} outstanding on {day}")
        for invoice, part in zip(invoices, allot(round2(payment.amount), balances), strict=True):
            if part:
                invoice.payments = [*invoice.payments, Paid(payment.id, day, part)]

    def bring_up_to_date(self, register: Register) -> None:
        """Publish the sheets that have changed, and ask to be woken when interest next grows."""
        today = day_of(self._out.entry.mark)
        growing, late = [], set()
        for party, invoices in self._invoices.items():
            for invoice in invoices:
                balance = balance_of(invoice, today, register)
                invoice.interest, invoice.outstanding = balance.interest or NO_MONEY, balance.outstanding
                if balance.unpaid and invoice.interest < invoice.amount:
                    growing.append(invoice.interest_from)
                if balance.overdue and invoice.payer == "participant":
                    late.add(party)
            if party not in self.published or self.published[party].invoices != invoices:
                self.published[party] = self._sheet(party, today)
                self._out.publish(replace(self.published[party]))
        if growing:
            self._out.wake(local(max(min(growing), today + DAY)), "interest", awaited=True)
        detail = f"{len(late)} participants have overdue invoices for {self._month}: {', '.join(sorted(late)[:20])}"
        self._out.alarm_if("payment_overdue", "", floor(self._out.entry.mark), detail if late else None)

    def _sheet(self, party: str, today: date) -> SettlementSheet:
        def owed_by(payer: Payer) -> Money:
            return sum((invoice.outstanding for invoice in self._invoices[party] if invoice.payer == payer), NO_MONEY)

        return SettlementSheet(
            month=self._month,
            party=party,
            as_of=today,
            invoices=[replace(invoice) for invoice in self._invoices[party]],
            owed_by_participant=owed_by("participant"),
            owed_by_tso=owed_by("tso"),
        )
