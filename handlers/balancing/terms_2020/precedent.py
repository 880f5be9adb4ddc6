"""The orders that an earlier release gave. Units have followed them, so a rebuilt book does not select again."""

from collections import defaultdict
from datetime import datetime

from msgspec.structs import replace

from handlers.balancing.commitments import Commitment, Ending
from handlers.balancing.terms_2020.merit.acceptance import Share
from handlers.balancing.terms_2020.merit.ladder import Candidate
from handlers.balancing.terms_2020.merit.stack import Stack
from handlers.journal.legacy import Legacy
from schemas.balancing_results import Transaction
from schemas.calendar import INTERVAL
from schemas.codes import Direction
from schemas.quantities import to_kw


class Precedent:
    def __init__(self, legacy: Legacy) -> None:
        # By dispatch id and direction, then by unit and pair.
        self._given: dict[tuple[str | None, Direction], dict[tuple[str, int], Transaction]] = defaultdict(dict)
        for t in legacy.every(Transaction):
            if t.product != "afrr" and t.purpose != "virtual" and t.mw and not t.bid:
                self._given[t.dispatch_id, t.direction][t.unit, int(t.id.rpartition("/")[2])] = t

    def transaction(self, dispatch_id: str, direction: Direction, unit: str, pair: int = 0) -> Transaction | None:
        return self._given[dispatch_id, direction].get((unit, pair))

    def was_voided(self, commitment: Commitment) -> bool:
        published = self._of(commitment)
        return published is not None and published.status == "cancelled"

    def was_voided_by(self, cancellation_id: str, commitment: Commitment) -> bool:
        """Not if this one only cut it short, as its energy or its replacement shows, and a later one voided it."""
        replacements = self._given[cancellation_id, commitment.direction].values()
        cut_short = self._revocable_kw(commitment) or any(t.start > commitment.cause.start for t in replacements)
        return self.was_voided(commitment) and not cut_short

    def was_ended(self, commitment: Commitment) -> bool:
        return self.was_voided(commitment) or bool(self._revocable_kw(commitment))

    def revoked_kw(self, commitment: Commitment, kw: int, moment: datetime) -> int | None:
        """How much of `kw` it gave up at that moment. None if that would not lead to its published energy."""
        published, left_kw = self._of(commitment), self._revocable_kw(commitment)
        if not (published and (kw := min(kw, left_kw))):
            return 0
        trial = replace(commitment, revoked=(*commitment.revoked, Ending(max(moment, commitment.cause.start), kw)))
        spare_mwh = trial.mwh(published.interval + INTERVAL) - published.mwh
        return kw if spare_mwh == 0 or (spare_mwh > 0 and kw < left_kw) else None

    def shares(self, stack: Stack, dispatch_id: str, direction: Direction) -> list[Share]:
        """What that dispatch message took, best first."""
        shares: list[Share] = []
        for (unit, pair), transaction in sorted(self._given[dispatch_id, direction].items()):
            if pair and (ladder := stack.ladders[direction].get(unit)):
                rung, kw = ladder.rung(pair), to_kw(transaction.mw)
                shares.append(Share(Candidate(rung.price_rank + ladder.tie_rank, kw, ladder, rung), kw))
        return sorted(shares, key=lambda share: share.pair.rank)

    def _revocable_kw(self, commitment: Commitment) -> int:
        """What was revoked of it in the end, and has not been so far."""
        published = self._of(commitment)
        revoked_kw = to_kw(published.revoked_mw) if published and published.revoked_mw else 0
        return max(0, revoked_kw - sum(kw for _, kw in commitment.revoked))

    def _of(self, commitment: Commitment) -> Transaction | None:
        return self.transaction(commitment.cause.dispatch_id, commitment.direction, commitment.unit, commitment.pair)
