"""What a unit's meter confirms of its orders (Order 61/2020, Art. 185-203)."""

from collections.abc import Iterable, Mapping

from msgspec import Struct

from schemas.balancing_results import Transaction
from schemas.codes import SIGN, Direction
from schemas.quantities import ZERO, Energy, Money, Power, round2, round3


def delivered_mwh(committed: Energy, deviation: Energy) -> Energy:
    """The deviation, clamped between 0 and the commitment. In net injection Art. 192, 193 and 195 are this one rule."""
    return max(min(deviation, max(committed, ZERO)), min(committed, ZERO))


class Orders(Struct):
    """One unit's committed transactions in an interval."""

    provider: str
    notified_mwh: Energy
    afrr: list[Transaction] = []
    tertiary: list[Transaction] = []
    afrr_mwh: Energy = ZERO  # net; the regulator's signals count as carried out (Art. 187 and 191)
    ordered_mwh: Energy = ZERO  # the net tertiary commitment (Art. 188)

    def add(self, transaction: Transaction) -> None:
        mwh = transaction.mwh if transaction.direction == "up" else -transaction.mwh
        if transaction.product == "afrr":
            self.afrr.append(transaction)
            self.afrr_mwh += mwh
        else:
            self.tertiary.append(transaction)
            self.ordered_mwh += mwh

    @property
    def direction(self) -> Direction:
        return "up" if self.ordered_mwh > 0 else "down"

    def tertiary_delivered_mwh(self, measured_mwh: Energy) -> Energy:
        """Art. 192-195, to 3 decimals (Art. 200)."""
        return round3(delivered_mwh(self.ordered_mwh, measured_mwh - self.notified_mwh - self.afrr_mwh))

    def system_delivered_mwh(self, measured_mwh: Energy) -> Energy:
        """For the system imbalance, aFRR too must show on the meter (Order 127/2021, Art. 171)."""
        return delivered_mwh(self.afrr_mwh + self.ordered_mwh, measured_mwh - self.notified_mwh)

    def final_transactions(self, measured_mwh: Energy) -> list[tuple[Transaction, Energy]]:
        """Those against the net direction count as delivered; the others fill best price first (Art. 196-201)."""
        final = [(t, t.mwh) for t in self.afrr]
        if not self.tertiary:
            return final
        direction, sign = self.direction, SIGN[self.direction]
        against = [(t, t.mwh) for t in self.tertiary if t.direction != direction]
        left_mwh = abs(self.tertiary_delivered_mwh(measured_mwh)) + sum(mwh for _, mwh in against)
        final += against
        for transaction in sorted(
            (t for t in self.tertiary if t.direction == direction),
            key=lambda t: (sign * (t.price or ZERO), sign * (t.offer_price or ZERO), t.id),
        ):
            mwh = min(transaction.mwh, left_mwh)
            left_mwh -= mwh
            final.append((transaction, mwh))
        return final


def orders_by_unit(transactions: Iterable[Transaction], notified_mw: Mapping[str, Power]) -> dict[str, Orders]:
    """A cancelled transaction delivers nothing (Art. 203), and a missing notification counts as 0."""
    units: dict[str, Orders] = {}
    for t in transactions:
        if t.status == "committed":
            if t.unit not in units:
                units[t.unit] = Orders(t.participant, notified_mw.get(t.unit, ZERO) / 4)
            units[t.unit].add(t)
    return units


def transaction_amount(transaction: Transaction, mwh: Energy) -> Money:
    """Up is received and down is paid; a negative price turns that round (Art. 212)."""
    return round2(SIGN[transaction.direction] * mwh * (transaction.price or ZERO))
