"""Running sums of what the parties owe, from sources that each restate their own part."""

from collections import Counter, defaultdict
from decimal import Decimal

from schemas.quantities import ZERO, Money
from schemas.settlement_journal import AmountsOwed


class Owed:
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
