"""A metering point as it stands in an interval (Order 127/2021, Art. 84-85)."""

from datetime import datetime
from itertools import pairwise

from msgspec.structs import replace

from handlers.register.history import Register
from schemas.register import MeteringPoint


def _names_no_tie(point: MeteringPoint) -> bool:
    return not (point.unit or point.network or point.from_network or point.from_zone)


def _keeps_ties(before: MeteringPoint, point: MeteringPoint) -> bool:
    """A supplier switch does, sent once or twice, and so does a pause. The same BRP with no ties drops them."""
    repeated = _names_no_tie(before) and point.from_ == before.from_
    return _names_no_tie(point) and (point.brp != before.brp or repeated or point.ended or before.ended)


def point_in_force(register: Register, code: str, interval: datetime) -> MeteringPoint | None:
    point = register.in_force(MeteringPoint, code, interval)
    if point is None or point.ended:
        return None
    if not _names_no_tie(point):
        return point
    versions = register.succession(MeteringPoint, code, interval)
    tied = versions[0]
    for before, version in pairwise(versions):
        if not _keeps_ties(before, version):
            tied = version
    return replace(tied, brp=point.brp, from_=point.from_, eic=point.eic or tied.eic, ended=False)
