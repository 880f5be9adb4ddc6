"""The BRPs' contractual positions and imbalances in one interval (Order 127/2021, Art. 152-167)."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from msgspec import Struct

from handlers.accounts.metering.totals import Totals
from handlers.accounts.schedules.matching import Matching
from handlers.register.directory import Directory
from schemas.balancing_results import Transaction
from schemas.codes import SIGN
from schemas.quantities import NO_ENERGY, ZERO, Energy, Power, round3
from schemas.settlement_lines import FcrLine

_HOURS = Decimal("0.25")


class Contracted(Struct, gc=False):
    """A net contractual position, sales and upward energy positive (Art. 153)."""

    trades_mwh: Energy = NO_ENERGY
    cross_border_mwh: Energy = NO_ENERGY
    committed_mwh: Energy = NO_ENERGY
    trial_mwh: Energy = NO_ENERGY

    @property
    def mwh(self) -> Energy:
        return self.trades_mwh + self.cross_border_mwh + self.committed_mwh + self.trial_mwh


def _contracted_mwh(mw: Power) -> Energy:
    """Constant power through the interval, in MWh with 3 decimals (Art. 154-155)."""
    return round3(mw * _HOURS)


def brp_of_unit(code: str, directory: Directory) -> str | None:
    unit = directory.unit[code]
    return directory.brp_of[unit.brp] if unit else None


def contractual_positions(
    matching: Matching, transactions: Iterable[Transaction], fcr: Iterable[FcrLine] = ()
) -> dict[str, Contracted]:
    """Matched trades, exports less imports, balancing energy as committed, and FCR as it was given (Art. 153(a))."""
    directory = matching.directory
    positions: dict[str, Contracted] = defaultdict(Contracted)
    for party in matching.parties():
        for trade in matching.trades(party):
            if trade.matched_mw:
                positions[directory.brp_of[party]].trades_mwh += _contracted_mwh(trade.matched_mw)
        for flow in matching.cross_border(party):
            if flow.matched_mw:
                positions[directory.brp_of[party]].cross_border_mwh += _contracted_mwh(flow.matched_mw)
    for transaction in transactions:
        if transaction.status == "committed" and (brp := brp_of_unit(transaction.unit, directory)):
            positions[brp].committed_mwh += SIGN[transaction.direction] * transaction.mwh
    for energy in fcr:
        if brp := brp_of_unit(energy.unit, directory):
            positions[brp].committed_mwh += energy.up_mwh - energy.down_mwh
    return dict(positions)


def position(
    brp: str, contracts: dict[str, Contracted], totals: Totals, directory: Directory
) -> tuple[Energy, Contracted]:
    """The measured and the contractual position. A provisional BRP has sold the TSO all it produced (Art. 153(b))."""
    measured_mwh = round3(totals.brp_mwh.get(brp, ZERO))
    if directory.brp_role[brp] == "trial":
        return measured_mwh, Contracted(trial_mwh=round3(totals.produced_mwh(brp)))
    return measured_mwh, contracts.get(brp) or Contracted()
