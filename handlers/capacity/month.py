"""The book of one border and month: invoices, payments, late interest and compensation notes."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec.structs import replace

from handlers.billing.interest import total_paid
from handlers.billing.invoices import Debt
from handlers.capacity.billing import BillingDates, billing_dates, interest_terms
from handlers.capacity.names import parse_border
from handlers.capacity.rules import DEFAULTS, border_rules
from handlers.journal.market import Rejected
from handlers.journal.outbox import Changes, Outbox
from handlers.register.checks import known_participant, require
from handlers.register.history import Register
from schemas.calendar import CET, DAY, day_of, local, month_span
from schemas.capacity import CapacityPayment
from schemas.capacity_billing import CapacityCharges, CapacityCompensationNote, CapacityInvoice, CapacityLine
from schemas.capacity_register import CapacityBaseRate, CapacityVatNumber
from schemas.journal import Entry
from schemas.quantities import NO_MONEY, ZERO, Money, fits, ratio, round2
from schemas.settlement_accounts import Paid


def _sum(lines: Iterable[CapacityLine]) -> Money:
    return round2(sum((line.amount_eur for line in lines), ZERO))


class MonthBook:
    def __init__(self, key: str, out: Outbox) -> None:
        border, _, self._month = key.partition("/")
        self._border = parse_border(border)
        self._start, _ = month_span(self._month, CET)
        self._out = out
        self._changes = Changes(out)
        # Both are fixed by the month's first auction with a winner.
        self._rules = DEFAULTS[self._border]
        self._dates: BillingDates | None = None
        self._days: dict[date, CapacityCharges] = {}
        # Everyone who has had a document, so that one emptied by a cancelled auction is published as empty.
        self._invoiced: set[str] = set()
        self._compensated: set[str] = set()
        self._issued_under: dict[str, Register] = {}  # each invoice keeps the VAT that was known on issue
        self._inherited: dict[str, CapacityInvoice] = {}  # issued by an earlier release, with its VAT
        self._payments: dict[str, list[Paid]] = defaultdict(list)

    def apply(self, entry: Entry, register: Register) -> str | None:
        today = day_of(entry.mark, CET)
        if isinstance(entry.body, CapacityCharges):
            self._charge(entry.body, register)
        elif isinstance(entry.body, CapacityPayment):
            self._pay(entry.body, register, today)
        if self._dates is None:
            return None
        invoices = {holder: self._invoice(holder, self._dates, register, today) for holder in sorted(self._invoiced)}
        self._changes.publish(invoices.values())
        self._changes.publish([self._note(holder, self._dates, today) for holder in sorted(self._compensated)])
        self._follow_up(list(invoices.values()), today)
        if isinstance(entry.body, CapacityPayment) and (left := invoices[entry.body.payer].outstanding_eur):
            return f"{left} EUR is still owed" if left > 0 else f"{-left} EUR was overpaid"
        return None

    def _charge(self, charges: CapacityCharges, register: Register) -> None:
        if self._dates is None:
            self._rules = border_rules(register, self._border, day_of(self._start, CET))
            self._dates = billing_dates(self._month, self._rules)
            for day in (self._dates.invoice, self._dates.due + DAY, self._dates.note):
                self._wake(day)
        self._days[charges.day] = charges
        self._invoiced |= charges.awarded.keys()
        self._compensated |= charges.curtailed.keys()

    def _pay(self, payment: CapacityPayment, register: Register, today: date) -> None:
        known_participant(register, payment.payer)
        if self._dates is None or payment.payer not in self._invoiced:
            raise Rejected("unknown_invoice", f"{payment.payer} won no rights on this border in {self._month}")
        issued, paid_on = self._dates.invoice, payment.paid_on or today
        if today < issued:
            raise Rejected("too_early", f"this invoice is issued on {issued}")
        require(issued <= paid_on <= today, f"paid_on {paid_on} is not from the invoice's date, {issued}, to today")
        require(payment.amount_eur != 0 and fits(payment.amount_eur, 2), "amount_eur is whole cents, and not 0")
        paid = total_paid(self._payments[payment.payer])
        require(paid + payment.amount_eur >= 0, f"only {paid} EUR was paid, so no more can be taken back")
        self._payments[payment.payer].append(Paid(payment.id, paid_on, round2(payment.amount_eur)))

    def _invoice(self, holder: str, dates: BillingDates, register: Register, today: date) -> CapacityInvoice:
        """RS H.88-90 and 93, BG 88-90 and 93."""
        issued = today >= dates.invoice
        charged = [line for day in sorted(self._days) for line in self._days[day].awarded.get(holder, ())]
        lines, vat_percent, vat, vat_number = self._taxed(
            holder, charged, self._issued_under.setdefault(holder, register) if issued else register
        )
        amount, terms = _sum(lines), interest_terms(self._rules.interest_margin_percent)
        owed = Debt(amount + vat, dates.due, self._payments[holder], terms).balance(today, register)
        status: Literal["running", "issued", "overdue", "paid"]
        if not issued:
            status = "running"
        elif owed.outstanding <= 0 and owed.interest is not None:
            status = "paid"
        else:
            status = "overdue" if today > dates.due else "issued"
        return CapacityInvoice(
            border=self._border,
            month=self._month,
            participant=holder,
            status=status,
            lines=lines,
            amount_eur=amount,
            vat_percent=vat_percent,
            vat_eur=vat,
            reverse_charge_number=vat_number,
            total_eur=amount + vat,
            issued_on=dates.invoice if issued else None,
            due_on=dates.due if issued else None,
            paid_eur=owed.paid,
            days_late=owed.days_late,
            interest_eur=owed.interest,
            outstanding_eur=owed.outstanding,
        )

    def _taxed(
        self, holder: str, lines: list[CapacityLine], register: Register
    ) -> tuple[list[CapacityLine], Decimal, Money, str | None]:
        """The lines with their days' rates, the last rate, the VAT, and the number that puts it on the holder."""
        precedent = self._out.precedent
        billed = precedent and precedent.get(CapacityInvoice, f"{self._month}/{self._border}/{holder}")
        if billed and billed.issued_on:
            self._inherited[holder] = billed
        if (billed := self._inherited.get(holder)) and billed.amount_eur == _sum(lines):
            return billed.lines, billed.vat_percent, billed.vat_eur, billed.reverse_charge_number
        registered = register.get(CapacityVatNumber, holder)
        number = registered.reverse_charge_number if registered else None

        def percent(day: date) -> Decimal:
            return round2(ZERO if number else border_rules(register, self._border, day).vat_percent)

        lines = [replace(line, vat_percent=percent(line.day)) for line in lines]
        rates = {line.vat_percent or ZERO for line in lines}
        vat = sum((ratio(_sum(n for n in lines if n.vat_percent == rate) * rate, 100, 2) for rate in rates), NO_MONEY)
        return lines, percent(lines[-1].day if lines else day_of(self._start, CET)), vat, number

    def _note(self, holder: str, dates: BillingDates, today: date) -> CapacityCompensationNote:
        """RS 106-107, BG 107-108."""
        issued = today >= dates.note
        lines = [line for day in sorted(self._days) for line in self._days[day].curtailed.get(holder, ())]
        return CapacityCompensationNote(
            border=self._border,
            month=self._month,
            participant=holder,
            status="issued" if issued else "running",
            lines=lines,
            amount_eur=_sum(lines),
            issued_on=dates.note if issued else None,
            invoice_by=dates.holder_invoice if issued else None,
            payable_by=dates.maturity if issued else None,
        )

    def _follow_up(self, invoices: list[CapacityInvoice], today: date) -> None:
        """Tell the operator whom to suspend (RS H.90, BG 90), and come back while interest runs."""
        for invoice in invoices:
            holder = invoice.participant
            if invoice.status == "overdue":
                detail = (
                    f"{holder} has not settled its {self._month} invoice for the border with {self._border},"
                    f" due on {invoice.due_on}: suspend it until it does (RS H.90, BG 90)"
                )
                if invoice.interest_eur is None:
                    detail += ". Its interest is unknown until a capacity_base_rate is registered"
                self._out.raise_alarm("capacity_overdue", holder, self._start, detail)
            else:
                self._out.clear_alarm("capacity_overdue", holder)
        if any(invoice.status == "overdue" and invoice.paid_eur < invoice.total_eur for invoice in invoices):
            self._wake(today + DAY)
        if any(invoice.days_late for invoice in invoices):
            self._out.watch(CapacityBaseRate.type_name())

    def _wake(self, day: date) -> None:
        self._out.wake(local(day, zone=CET), "day", awaited=True)
