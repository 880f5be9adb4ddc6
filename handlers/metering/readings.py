"""One interval's meter readings: the latest of each point, measured and approved."""

from schemas.metering import ReadingBatch
from schemas.quantities import Energy


class Readings:
    def __init__(self) -> None:
        # By point: the time mark in milliseconds, and the energy.
        self.measured: dict[str, tuple[int, Energy]] = {}
        self.approved: dict[str, tuple[int, Energy]] = {}

    def add(self, batch: ReadingBatch, up_to_ms: int | None = None) -> list[str]:
        """Keep each point's latest reading, in whatever order batches come. Returns the points that changed."""
        kept = self.approved if batch.approved else self.measured
        changed = []
        for point, mwh, mark_ms in zip(batch.points, batch.mwh, batch.marks_ms, strict=True):
            earlier = kept.get(point)
            if (earlier is None or earlier[0] <= mark_ms) and (up_to_ms is None or mark_ms <= up_to_ms):
                kept[point] = mark_ms, mwh
                if earlier is None or earlier[1] != mwh:
                    changed.append(point)
        return changed

    def best_mwh(self, point: str) -> Energy:
        """The approved reading if there is one, else the measured."""
        return (self.approved.get(point) or self.measured[point])[1]

    def points(self) -> list[str]:
        return list(self.measured | self.approved)
