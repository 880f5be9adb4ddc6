"""What the cluster drill reports."""

import msgspec

from ops.drill.run import Report

TARGET_SECONDS = 15


class ClockReport(Report):
    """One clock's run. Its `recovery_seconds` are from the strike until prices flow, while the fault lasts."""

    over_target: list[str] = []
    # Of any probe, so also of those sent while a fault was being healed.
    longest_price_wait_seconds: float = 0
    lost: int = 0
    repeated: int = 0
    late: int = 0
    verify_differences: int | None = None  # None if it did not run to its end
    verify_explained: int = 0
    confirmed_by_gateway: int = 0
    readings: int = 0
    gates: int = 0
    gates_in_faults: int = 0
    feed_events: int = 0
    feed_resumptions: int = 0


class ClusterReport(msgspec.Struct):
    target_seconds: int = TARGET_SECONDS
    clocks: dict[str, ClockReport] = {}
    problems: list[str] = []  # of every clock
