"""Late transfers move balancing energy between BRPs, and no imbalance (Order 127/2021, Art. 134(b) to (d))."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

from handlers.register.directory import Directory
from schemas.balancing_results import Transaction
from schemas.codes import SIGN
from schemas.quantities import Power

_INTERVALS_PER_HOUR = 4


def borne_out(
    changes: Mapping[tuple[str, str], tuple[Power, Power]], transactions: Iterable[Transaction], directory: Directory
) -> dict[tuple[str, str], Power]:
    """How far each trade moves from its value before to the one agreed.

    A unit's net committed energy bears out transfers of a party that operates, answers for or meters it. It is used
    once, by the transfers in the order that they were agreed.
    """
    net_mw: dict[str, Power] = defaultdict(Decimal)
    tied: dict[str, set[str]] = defaultdict(set)
    for t in transactions:
        if t.status == "committed" and (unit := directory.unit[t.unit]):
            net_mw[t.unit] += SIGN[t.direction] * t.mwh * _INTERVALS_PER_HOUR
            tied[t.unit] |= {t.participant, unit.brp, *directory.metering_parties.get(t.unit, ())}
    left_mw = {unit: abs(mw) for unit, mw in sorted(net_mw.items())}
    counted: dict[tuple[str, str], Power] = {}
    for (party, other), (before_mw, agreed_mw) in changes.items():
        if (party, other) not in counted:
            moved_mw, wanted_mw = Decimal(0), abs(agreed_mw - before_mw)
            for unit_code in left_mw:
                if {party, other} & {name for code in tied[unit_code] for name in (code, directory.brp_of[code])}:
                    part_mw = min(left_mw[unit_code], wanted_mw - moved_mw)
                    left_mw[unit_code] -= part_mw
                    moved_mw += part_mw
            counted[party, other] = before_mw + moved_mw.copy_sign(agreed_mw - before_mw)
            counted[other, party] = -counted[party, other]
    return counted
