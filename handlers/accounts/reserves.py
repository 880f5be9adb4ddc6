"""Publishes an interval's reserve results and awards, and warns of contracts that are not kept."""

from datetime import datetime
from decimal import Decimal

from handlers.journal.outbox import Changes, Outbox
from handlers.reserves.contracts import Contracts
from schemas.reserves import ReserveAward

NOT_PROVIDED = "reserve_not_provided"
_NAMED_IN_ALARM = 20


class ReservesShown:
    def __init__(self, interval: datetime, out: Outbox) -> None:
        self._interval = interval
        self._out = out
        self._changes = Changes(out)
        self._settled: list[ReserveAward] = []

    def update(self, contracts: Contracts, fine_factor: Decimal, as_of: datetime) -> bool:
        """Returns whether any money that is due has changed."""
        awards = list(contracts.awards(fine_factor))
        self._changes.publish([*contracts.results(), *awards])
        before, self._settled = self._settled, [award for award in awards if award.provided_mw is not None]
        if before != self._settled:
            self._warn(as_of)
        return before != self._settled

    def _warn(self, as_of: datetime) -> None:
        """The TSO verifies that the contracts are kept (Order 61/2020, Art. 48)."""
        short = [
            f"{award.participant} provides {award.provided_mw} of {award.mw} MW of {award.product} {award.direction}"
            for award in self._settled
            if award.provided_mw != award.mw
        ]
        if short:
            detail = "; ".join(short[:_NAMED_IN_ALARM])
            self._out.raise_alarm(NOT_PROVIDED, "", self._interval, detail, as_of=as_of)
        else:
            self._out.clear_alarm(NOT_PROVIDED, "")
