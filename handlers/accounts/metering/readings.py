"""One interval's meter readings: the latest of each point, measured and approved."""

from msgspec import Struct

from schemas.metering import ReadingBatch
from schemas.quantities import Energy
from schemas.settlement import Basis


class Reading(Struct, gc=False):
    mark_ms: int
    mwh: Energy


class Readings:
    def __init__(self) -> None:
        self.measured: dict[str, Reading] = {}  # by point
        self.approved: dict[str, Reading] = {}

    def add(self, batch: ReadingBatch, up_to_ms: int | None = None) -> list[tuple[str, Energy]]:
        """Keep each point's latest reading, in whatever order batches come. Returns the changes to `best`."""
        kept, outranked = (self.approved, {}) if batch.approved else (self.measured, self.approved)
        changed = []
        for point, mwh, mark_ms in zip(batch.points, batch.mwh, batch.marks_ms, strict=True):
            earlier = kept.get(point)
            if (earlier is None or earlier.mark_ms <= mark_ms) and (up_to_ms is None or mark_ms <= up_to_ms):
                kept[point] = Reading(mark_ms, mwh)
                if (earlier is None or earlier.mwh != mwh) and point not in outranked:
                    changed.append((point, mwh))
        return changed

    def best(self, basis: Basis = "approved") -> list[tuple[str, Energy]]:
        """A measured basis ignores approved readings, and an approved one prefers them (Order 127/2021, Art. 227)."""
        kept = self.measured | self.approved if basis == "approved" else self.measured
        return [(point, reading.mwh) for point, reading in kept.items()]
