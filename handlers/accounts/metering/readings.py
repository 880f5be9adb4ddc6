"""One interval's meter readings: the latest of each point, measured and approved."""

from schemas.metering import ReadingBatch
from schemas.quantities import Energy
from schemas.settlement import Basis


class Readings:
    def __init__(self) -> None:
        # By point: the time mark in milliseconds, and the energy.
        self.measured: dict[str, tuple[int, Energy]] = {}
        self.approved: dict[str, tuple[int, Energy]] = {}

    def add(self, batch: ReadingBatch, up_to_ms: int | None = None) -> list[tuple[str, Energy]]:
        """Keep each point's latest reading, in whatever order batches come. Returns the changes to `best`."""
        kept, outranked = (self.approved, {}) if batch.approved else (self.measured, self.approved)
        changed = []
        for point, mwh, mark_ms in zip(batch.points, batch.mwh, batch.marks_ms, strict=True):
            earlier = kept.get(point)
            if (earlier is None or earlier[0] <= mark_ms) and (up_to_ms is None or mark_ms <= up_to_ms):
                kept[point] = mark_ms, mwh
                if (earlier is None or earlier[1] != mwh) and point not in outranked:
                    changed.append((point, mwh))
        return changed

    def best(self, basis: Basis = "approved") -> list[tuple[str, Energy]]:
        """A measured basis ignores approved readings, and an approved one prefers them (Order 127/2021, Art. 227)."""
        kept = self.measured | self.approved if basis == "approved" else self.measured
        return [(point, mwh) for point, (_, mwh) in kept.items()]
