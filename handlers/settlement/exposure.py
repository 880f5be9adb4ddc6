"""Holds what each participant owes against its guarantee (Order 127/2021, Art. 45-47; Order 61/2020, Art. 183-184)."""

from collections import Counter, defaultdict
from decimal import Decimal
from functools import partial

from msgspec.structs import replace

from handlers.journal.outbox import Outbox
from handlers.register.history import Register
from schemas.books import exposure_book
from schemas.calendar import MILLISECOND, floor, month_span
from schemas.journal import Deadline, Entry, FollowUp
from schemas.quantities import NO_MONEY, ZERO, Money, round2
from schemas.register import Participant
from schemas.settlement_accounts import Exposure
from schemas.settlement_journal import AmountsOwed

INVOICES = "invoices"
EARLIER_MONTHS = "earlier months"


class Owed:
    """Running sums of what the parties owe, from sources that each restate their own part."""

    def __init__(self) -> None:
        self._sources: dict[str, AmountsOwed] = {}
        self._unread: Counter[str] = Counter()
        self._sums: dict[str, Money] = defaultdict(Decimal)

    def __bool__(self) -> bool:
        return bool(self._sources)

    def restate(self, amounts: AmountsOwed) -> bool:
        """Whether any sum changed."""
        earlier = self._sources.get(amounts.source)
        if earlier and earlier.seq > amounts.seq:
            return False
        self._sources[amounts.source] = amounts
        before = earlier.owed if earlier else {}
        for party in before.keys() | amounts.owed.keys():
            self._sums[party] += amounts.owed.get(party, ZERO) - before.get(party, ZERO)
        unread = earlier.unread if earlier else {}
        self._unread.subtract(unread)
        self._unread.update(amounts.unread)
        return (before, unread) != (amounts.owed, amounts.unread)

    def sums(self) -> dict[str, Money]:
        return {party: amount for party, amount in sorted(self._sums.items()) if amount}

    def unread(self) -> dict[str, int]:
        return dict(sorted((+self._unread).items()))


class ExposureBook:
    """There is one a month, so that none grows without end. An ended one carries its balances to the next."""

    def __init__(self, key: str, out: Outbox) -> None:
        self._month = key
        _, self._end = month_span(key)
        self._out = out
        self._indicative, self._invoiced, self._earlier = Owed(), Owed(), Owed()
        self._shown: dict[str, Exposure] = {}
        self._carried: dict[str, Money] = {}
        self._watching = False

    def apply(self, entry: Entry, register: Register) -> None:
        match entry.body:
            case AmountsOwed() as amounts:
                sums = {INVOICES: self._invoiced, EARLIER_MONTHS: self._earlier}
                sums.get(amounts.source, self._indicative).restate(amounts)
            case Deadline(name="register"):
                self._watching = False
        if not (self._indicative or self._invoiced or self._earlier):
            return
        ended = entry.mark >= self._end
        own, earlier = (self._invoiced or self._indicative).sums(), self._earlier.sums()
        # An ended month keeps the guarantees as they stood at its end.
        guarantees = register.at(register.version_at(self._end))
        now, unread = min(entry.mark, self._end - MILLISECOND), (self._invoiced or self._indicative).unread()
        for code in (latest.code for latest in guarantees.every(Participant)):
            participant = guarantees.in_force(Participant, code, now)
            if participant and (participant.guarantee is not None or code in self._shown):
                self._show(
                    participant, earlier.get(code, NO_MONEY), own.get(code, NO_MONEY), unread.get(code, 0), ended
                )
        if ended:
            self._carry({party: own.get(party, NO_MONEY) + earlier.get(party, 0) for party in own | earlier}, entry)
        elif not self._watching:
            self._watching = True
            self._out.watch(Participant.type_name())

    def _show(self, participant: Participant, earlier: Money, own: Money, unread: int, ended: bool) -> None:
        code, guarantee, owed = participant.code, participant.guarantee, max(earlier + own, NO_MONEY)
        exposure = Exposure(
            month=self._month,
            party=code,
            guarantee=None if guarantee is None else round2(guarantee),
            earlier_months=earlier,
            this_month=own,
            exposure=owed,
            exceeded=guarantee is not None and owed > guarantee,
            missing_readings=unread,
        )
        if exposure != self._shown.get(code):
            self._shown[code] = exposure
            self._out.refresh(code, partial(replace, exposure))
        if exposure.exceeded and not ended:
            detail = f"{code} owes more than its guarantee of {exposure.guarantee} lei (Order 127/2021, Art. 58)"
            self._out.raise_alarm("guarantee_exceeded", code, floor(self._out.entry.mark), detail)
        elif self._out.alarms:
            self._out.clear_alarm("guarantee_exceeded", code)

    def _carry(self, owed: dict[str, Money], cause: Entry) -> None:
        if owed != self._carried:
            self._carried = owed
            amounts = AmountsOwed(source=EARLIER_MONTHS, seq=cause.seq, owed=owed)
            self._out.refresh(("carry",), partial(FollowUp, exposure_book(self._end), amounts, cause.mark))
