"""The dispatch orders that carry out the committed transactions (Order 61/2020, Art. 87 and 151)."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping
from datetime import datetime

from handlers.balancing.interval import Interval
from schemas.balancing_results import DispatchOrder, Setpoint
from schemas.codes import SIGN
from schemas.quantities import ZERO, from_kw, round3


def dispatch_orders(
    state: Interval, earlier: Mapping[str, DispatchOrder], only: Container[str] | None
) -> Iterator[DispatchOrder]:
    """One for each unit with a band or a commitment, and for each that had one and must be told that it has not."""
    owners = {unit: order.participant for unit, order in earlier.items() if only is None or unit in only}
    banded = [unit for unit in state.half_bands_mw if only is None or unit in only]
    owners |= {unit: state.offers["up"][unit].unit.participant for unit in banded}
    changes_kw: dict[str, Counter[datetime]] = defaultdict(Counter)
    for commitment in state.all_commitments():
        if only is None or commitment.unit in only:
            owners[commitment.unit] = commitment.participant
            if not commitment.cancelled:
                sign = SIGN[commitment.direction]
                changes_kw[commitment.unit][commitment.cause.start] += sign * commitment.kw
                for moment, kw in commitment.revoked:
                    changes_kw[commitment.unit][moment] -= sign * kw
    for unit, participant in owners.items():
        notified = level = round3(state.positions.notified_mw.get(unit, ZERO))
        setpoints = []
        for moment, kw in sorted({state.start: 0, **changes_kw[unit]}.items()):
            level += from_kw(kw)
            setpoints.append(Setpoint(moment, level))
        yield DispatchOrder(
            interval=state.start,
            participant=state.owner(unit, participant),
            unit=unit,
            notified_mw=notified,
            afrr_band_mw=round3(2 * state.half_bands_mw.get(unit, ZERO)),
            setpoints=setpoints,
        )
