"""Runs the cluster drill on each clock: the earlier release, the upgrade, one fault after another, and the verdict."""

import asyncio
import json
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import chain, islice, repeat
from pathlib import Path
from random import Random
from time import monotonic

import msgspec
from msgspec.structs import replace

from infra.embedded.errors import ServerError
from infra.settings import Clock
from ops.drill.cluster.evidence import gather
from ops.drill.cluster.faults import CLUSTER_FAULTS, NOTICE_SECONDS, ClusterPlatform
from ops.drill.cluster.judge import breaches
from ops.drill.cluster.traffic import Traffic
from ops.drill.faults import in_rounds, revive_roles
from ops.drill.run import DAY, ROLES, Report, caught_up, records_of, stretches_of
from ops.local import THIS_RELEASE
from ops.simulator import simulate
from schemas.calendar import to_ms
from schemas.codes import BalancingTerms
from schemas.record import Record
from streams.gateway.submission import UNACKED_TOPICS
from streams.outages import despite_outages

TARGET_SECONDS = 15
UPGRADE = "upgrade"

_STALL_SECONDS = 90  # after which a fault is healed although prices have not flowed
_GIVE_UP_SECONDS = 300
_REVIVE_SECONDS = 5
# A fault that is due this soon before a gate waits, and strikes just ahead of it.
_GATE_WAIT_SECONDS, _GATE_LEAD_SECONDS = 8, 1.5
_LISTED_OF_A_KIND = 50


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


@dataclass(frozen=True)
class Plan:
    clocks: Sequence[Clock]
    faults: int  # shared between the clocks
    kinds: Sequence[str]
    seed: int
    units: int
    intervals: int | None
    earlier_program: Sequence[str] | None
    terms: BalancingTerms = "2020"


class _Stuck(Exception):
    """The platform does not come back, so no further fault would tell anything."""


def cluster_drill(data: Path, plan: Plan, say: Callable[[str], None]) -> ClusterReport:
    report, chance = ClusterReport(), Random(plan.seed)
    order = in_rounds(plan.kinds, Random(plan.seed))
    for n, clock in enumerate(plan.clocks):
        faults = list(islice(order, len(range(n, plan.faults, len(plan.clocks)))))
        day = _simulated_day(plan) if clock == "replay" else []
        say(f"{clock}: starting three brokers, two databases and the roles")
        with ClusterPlatform(data / clock, clock, plan.earlier_program or THIS_RELEASE) as platform:
            token = platform.command("token", "create", "--operator")
            if token.returncode:
                raise ServerError(f"Cannot make the drill's token: {token.stderr.strip()}")
            start_ms = day[0].mark_ms if day else None
            with Traffic(platform.settings, token.stdout.strip(), start_ms, plan.terms) as traffic:
                report.clocks[clock] = _Run(platform, traffic, chance, say).play(day, faults)
        report.problems += [f"{clock}: {problem}" for problem in report.clocks[clock].problems]
    return report


def _simulated_day(plan: Plan) -> list[Record]:
    """With an id on every message that can be acked, by which the judge finds its acks."""
    day = enumerate(simulate(DAY, plan.seed, units=plan.units, intervals=plan.intervals, terms=plan.terms))
    named = ((at, m if m.id or m.topic in UNACKED_TOPICS else replace(m, id=f"day-{n}")) for n, (at, m) in day)
    return records_of(named)


class _Run:
    def __init__(self, platform: ClusterPlatform, traffic: Traffic, chance: Random, say: Callable[[str], None]) -> None:
        self._platform = platform
        self._traffic = traffic
        self._chance = chance
        self._live = platform.settings.clock == "live"
        self._progress = say
        self._report = ClockReport(0)
        self._number = 0  # of the fault in hand
        self._timed_from_ms = 0

    def play(self, day: Sequence[Record], faults: Sequence[str]) -> ClockReport:
        try:
            stretches = self._open(day, len(faults))
            first_probe = len(self._traffic.probes.made_at)
            for self._number, name in enumerate(faults, 1):
                self._strike(name, next(stretches), f"{self._number}/{len(faults)}")
            self._report.longest_price_wait_seconds = round(self._traffic.probes.longest_wait_seconds(first_probe), 1)
            self._close()
        except (_Stuck, ServerError) as error:
            self._problem(f"the drill was given up, and nothing was judged, at fault {self._number}: {error}")
        return self._report

    def _open(self, day: Sequence[Record], faults: int) -> Iterator[Sequence[Record]]:
        """Play up to the first fault. Returns the rest of the day, a stretch for each fault."""
        platform, traffic = self._platform, self._traffic
        self._require("the feeds to open", lambda: all(feed.last_id for feed in traffic.feeds))
        platform.start_roles(*ROLES, wait=False)
        self._require_roles()
        traffic.begin()
        self._require_prices()
        if platform.program != THIS_RELEASE:
            # It is spared the faults, several of which it is known not to survive.
            morning, day = stretches_of(day, 2) if day else ((), ())
            self._say("the earlier release runs the market")
            traffic.play(morning, pulses=1)
            self._require("the morning to be sent", lambda: not traffic.playing)
            self._require_prices()
            self._upgrade()
        stretches = stretches_of(day, max(faults, 1)) if day else []
        if not faults:
            traffic.play(day)
        return chain(stretches, repeat(()))

    def _upgrade(self) -> None:
        began = monotonic()
        names = self._platform.change_to_this_release()
        # On the live clock, release 0.1.0 moves a time mark now and then even on a healthy cluster.
        self._timed_from_ms = to_ms(datetime.now(UTC)) if self._live else 0
        self._platform.start_roles(*names, wait=False)
        seconds = self._require_prices() - began
        self._require_roles()
        self._report.recovery_seconds[UPGRADE] = [round(seconds, 1)]
        self._say(f"upgraded: prices again {seconds:.1f} s after the earlier release was told to stop")

    def _strike(self, name: str, stretch: Sequence[Record], progress: str) -> None:
        fault, traffic, began = CLUSTER_FAULTS[name], self._traffic, monotonic()
        traffic.play(stretch)
        self._pause_before_a_fault()
        if fault.under_load:
            traffic.burst_wanted = True
            self._require("a burst to be sent", lambda: not traffic.burst_wanted)
            time.sleep(0.1 + 0.2 * self._chance.random())
        with fault.strike(self._platform, self._chance) as respond:
            struck, struck_at, probe = monotonic(), datetime.now(UTC), len(traffic.probes.made_at)
            if respond:
                time.sleep(NOTICE_SECONDS)
                respond()
            flowed = self._wait(lambda: len(traffic.probes.priced_at) > probe, _STALL_SECONDS)
            time.sleep(max(0, struck + fault.lasts_seconds - monotonic()))
            gates = sum(struck_at < gate < datetime.now(UTC) for gate in list(traffic.script.gates.values()))
        if not flowed:
            self._problem(f"fault {self._number}, {name}: no prices for {_STALL_SECONDS} s, until it was healed")
        self._require_roles()
        self._require_prices()
        seconds = round(traffic.probes.priced_at[probe] - struck, 1)
        self._report.recovery_seconds.setdefault(name, []).append(seconds)
        self._report.gates_in_faults += gates
        if missed := seconds > TARGET_SECONDS:
            self._report.over_target.append(f"fault {self._number}, {name}: {seconds} s")
        remarks = ", OVER THE TARGET" * missed + ", across a gate" * bool(gates)
        took = f"{monotonic() - began:.0f} s in all"
        self._say(f"{progress} {name} at {struck_at:%H:%M:%S}: prices in {seconds} s{remarks}; {took}")

    def _pause_before_a_fault(self) -> None:
        now, seconds = datetime.now(UTC), 0.5 * self._chance.random()
        for gate in list(self._traffic.script.gates.values()):
            if _GATE_LEAD_SECONDS < (ahead := (gate - now).total_seconds()) < _GATE_WAIT_SECONDS:
                seconds = ahead - _GATE_LEAD_SECONDS
        time.sleep(seconds)

    def _close(self) -> None:
        platform, traffic, report = self._platform, self._traffic, self._report
        traffic.finish()
        self._require("the last messages to be confirmed", traffic.finished.is_set)
        report.gates = sum(gate < datetime.now(UTC) for gate in traffic.script.gates.values())
        self._say("judging")
        try:
            asyncio.run(asyncio.wait_for(caught_up(platform.settings), _GIVE_UP_SECONDS))
        except TimeoutError:
            self._problem(f"the platform had not caught up {_GIVE_UP_SECONDS} s after the last message")
        # So that the live clock brings no further deadline while the outputs are read.
        for name in [name for name in platform.roles if name.startswith("sequencer")]:
            platform.roles.pop(name).kill()
        self._judge()
        self._verify()
        self._say(
            f"{report.lost} lost, {report.repeated} repeated, {report.late} late; {len(report.problems)} problems"
        )

    def _judge(self) -> None:
        traffic, report, settings = self._traffic, self._report, self._platform.settings
        evidence = asyncio.run(despite_outages("drill", lambda: gather(settings, traffic)))
        evidence.timed_from_ms = self._timed_from_ms
        # Under the replay clock the gateway marks a message with a time that may pass before it is stored.
        evidence.untimed = () if self._live else traffic.submitter.sent
        found: Counter[str] = Counter()
        for kind, what in breaches(evidence):
            found[kind] += 1
            if found[kind] <= _LISTED_OF_A_KIND:
                report.problems.append(f"{kind}: {what}")
        report.problems += [f"{feed.name} was refused: {feed.refusal}" for feed in traffic.feeds if feed.refusal]
        report.lost, report.repeated, report.late = found["lost"], found["repeated"], found["late"]
        report.records_in, report.records_out = len(evidence.confirmed), len(evidence.published)
        report.confirmed_by_gateway, report.readings = len(traffic.submitter.confirmed), evidence.counted.total()
        report.feed_events = sum(len(feed.seen) for feed in traffic.feeds)
        report.feed_resumptions = sum(feed.resumed for feed in traffic.feeds)

    def _verify(self) -> None:
        done = self._platform.command("verify", "--json")
        *differences, verdict = [json.loads(line) for line in done.stdout.splitlines()] or [{}]
        self._report.verify_differences = verdict.get("differences")
        self._report.verify_explained = verdict.get("explained", 0)
        damage = [f"verify: {each['where']}: {each['what']}" for each in differences if "written_by" not in each]
        if done.returncode:
            self._report.problems += damage[:_LISTED_OF_A_KIND] or [f"verify failed: {done.stderr[-500:]}"]

    def _require_roles(self) -> None:
        for role in self._platform.roles.values():
            self._require(f"the {role.name} to be ready", partial(getattr, role, "ready"))

    def _require_prices(self) -> float:
        """Returns when a probe that is yet to be made was priced."""
        probes = self._traffic.probes
        number = len(probes.made_at)
        self._require("prices", lambda: len(probes.priced_at) > number)
        return probes.priced_at[number]

    def _require(self, what: str, holds: Callable[[], bool]) -> None:
        """Outside a fault, so every role should be running."""
        for _ in range(_GIVE_UP_SECONDS // _REVIVE_SECONDS):
            if self._wait(holds, _REVIVE_SECONDS):
                return
            for problem in revive_roles(self._platform, self._number):
                self._problem(problem)
        raise _Stuck(f"it waited {_GIVE_UP_SECONDS} s for {what}")

    def _wait(self, holds: Callable[[], bool], seconds: float) -> bool:
        give_up = monotonic() + seconds
        while not holds():
            self._traffic.check()
            if monotonic() > give_up:
                return False
            time.sleep(0.05)
        return True

    def _say(self, line: str) -> None:
        self._progress(f"{datetime.now(UTC):%H:%M:%S} {self._platform.settings.clock}: {line}")

    def _problem(self, problem: str) -> None:
        if problem not in self._report.problems:
            self._report.problems.append(problem)
            self._say(problem)
