"""Holds the servers' clocks against this machine's, and the brokers' against one another."""

from collections.abc import Iterator, Mapping
from itertools import permutations
from typing import NamedTuple

from streams.doctor.findings import Remark

_SYNCHRONISE = "Keep every host, this one too, on NTP."


class Skew(NamedTuple):
    ahead_ms: int  # of this machine's clock
    doubt_ms: int  # half the round trip

    @classmethod
    def of(cls, read_ms: float, asked_s: float, answered_s: float) -> "Skew":
        return cls(round(read_ms - (asked_s + answered_s) * 500), round((answered_s - asked_s) * 500) + 1)


def judge_clocks(
    postgres: Skew | None, brokers: Mapping[int, Skew | None], tolerance_ms: int, margin_ms: int
) -> Iterator[Remark]:
    """A slow answer is never taken for a wrong clock."""
    read = {node: skew for node, skew in brokers.items() if skew}
    for server, skew in [("PostgreSQL", postgres), *((f"broker {node}", skew) for node, skew in read.items())]:
        if skew and abs(skew.ahead_ms) - skew.doubt_ms > tolerance_ms:
            way = "ahead of" if skew.ahead_ms > 0 else "behind"
            found = f"The clock of {server} is {abs(skew.ahead_ms) / 1000:.1f} s {way} this machine's."
            yield Remark("grave", found, f"Set the wrong one right. {_SYNCHRONISE}")
    pairs = permutations(read.values(), 2)
    apart_ms = max((one.ahead_ms - one.doubt_ms - other.ahead_ms - other.doubt_ms for one, other in pairs), default=0)
    if apart_ms > margin_ms:
        found = f"The brokers' clocks differ by {apart_ms} ms or more, so a message sent in time may count as late."
        yield Remark("warning", found, f"{_SYNCHRONISE} Set CUMPANA_CLOCK_MARGIN_MS above what remains.")
    for node in sorted(brokers.keys() - read.keys()):
        found = f"The clock of broker {node} was not read."
        action = "It must lead an output topic that this account may write, with Kafka 4's limit on future timestamps."
        yield Remark("note", found, action)
