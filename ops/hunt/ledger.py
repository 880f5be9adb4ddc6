"""What the accepted messages say, kept apart from the market's own reading of them."""

from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from ops.hunt.play import Step
from ops.hunt.story import Json
from schemas.calendar import EARLIEST, LATEST, MILLISECOND, MINUTE, day_of, local, parse_stamp

# No ack accepts these. A signal that one interval refuses still counts in the next, if that has other terms.
_UNANSWERED = ("meter_reading", "regulator_signal", "afrr_demand")


def _start(mark: datetime, registration: Json) -> datetime:
    return local(date.fromisoformat(registration["from"])) if "from" in registration else mark


class BidSet(NamedTuple):
    mark: datetime
    registration: int
    bids: list[Json]
    came: dict[str, tuple[datetime, str | None]]  # by code: when, and in which part


def group_of(bid: Json) -> str | None:
    return bid.get("exclusive") or bid.get("multipart")


def _amended(earlier: list[BidSet], mark: datetime, registration: int, message: Json) -> BidSet:
    """A part leaves the bids that came under other names. A bid that it withdraws takes its group along."""
    came = {bid["code"]: (mark, message.get("part")) for bid in message["bids"]}
    if not earlier or not ("part" in message or "withdrawn" in message):
        return BidSet(mark, registration, message["bids"], came)
    last, withdrawn = earlier[-1], message.get("withdrawn", [])
    gone = {group_of(bid) or bid["code"] for bid in last.bids if bid["code"] in withdrawn}
    kept = [
        bid
        for bid in last.bids
        if bid["code"] not in came
        and (group_of(bid) or bid["code"]) not in gone
        and last.came[bid["code"]][1] != message.get("part", "")
    ]
    return BidSet(mark, registration, kept + message["bids"], last.came | came)


class Ledger:
    """Where a question takes `known_at`, it is answered from the messages that had come by then."""

    def __init__(self) -> None:
        self.sent: dict[str, list[tuple[datetime, Json]]] = defaultdict(list)  # by type
        self.orders: dict[str, Json] = {}  # the dispatcher's, by id
        self.bid_sets: dict[tuple[str, str, str], list[BidSet]] = defaultdict(list)  # by interval, unit and product
        self.voided: set[str] = set()  # the ids of messages that a second ack has rejected
        # The deadlines up to these moments had passed before the latest step, and after it.
        self._passed_before = self.passed = EARLIEST

    def note(self, step: Step) -> None:
        mark, value = step.sent.mark, step.sent.value
        self._passed_before, self.passed = self.passed, mark if value["type"] == "tick" else mark - MILLISECOND
        if step.accepted or value["type"] in _UNANSWERED:
            self.sent[value["type"]].append((mark, value))
            if "interval" in value and "id" in value:
                self.orders[value["id"]] = value
        for ack in step.answers if value["type"] == "energy_bids" else ():
            if ack["status"] == "accepted":
                own = self.bid_sets[ack["interval"], value["unit"], value["product"]]
                own.append(_amended(own, mark, ack["registration"], value))
        for _, _, before, after in step.of("acks"):
            if before and after["status"] == "rejected":
                self._take_back(after)

    def just_passed(self, deadline: datetime) -> bool:
        """In the latest step. A message marked exactly at a deadline comes before it."""
        return self._passed_before < deadline <= self.passed

    def _take_back(self, ack: Json) -> None:
        """A second ack voids a message, and the one that it replaced does not return."""
        self.voided.add(ack["id"])
        for (interval, _, _), own in self.bid_sets.items():
            if interval == ack["interval"] and own and own[-1].registration == ack["registration"]:
                own.clear()
        if ack["message"] in ("demand", "bid_filter"):
            self.sent[ack["message"]] = [each for each in self.sent[ack["message"]] if each[1]["id"] != ack["id"]]

    def values(self, kind: str, known_at: datetime = LATEST, /, **where: object) -> list[Json]:
        return [value for _, value in self._known(kind, known_at, **where)]

    def _known(self, kind: str, known_at: datetime, /, **where: object) -> list[tuple[datetime, Json]]:
        known = (each for each in self.sent[kind] if each[0] <= known_at)
        return [each for each in known if all(each[1].get(name) == want for name, want in where.items())]

    def version(self, kind: str, code: str, interval: datetime, known_at: datetime = LATEST) -> Json:
        known = self._known(kind, known_at, code=code)
        starts = [_start(mark, value) for mark, value in known]
        _, latest = max((day_of(start), n) for n, start in enumerate((EARLIEST, *starts[1:])) if start <= interval)
        return known[latest][1]

    def terms(self, interval: datetime) -> str:
        """Those of its day, as the rules stood at its first gate."""
        in_force: Json = {"balancing_terms": "2020", "balancing_gate_minutes": 50}
        known: list[Json] = []
        for mark, rule in self.sent["rules"]:
            lead = in_force["balancing_gate_minutes"] if in_force["balancing_terms"] == "2020" else 50
            if known and mark > interval - lead * MINUTE:
                break
            known.append(rule)
            for each in sorted(known, key=lambda each: each["from"]):
                in_force |= each if _start(mark, each) <= interval else {}
        return str(in_force["balancing_terms"])

    def limits_mw(self, unit: str, interval: str, known_at: datetime = LATEST) -> tuple[Decimal, Decimal] | None:
        """None for a unit that is out."""
        registered = self.version("unit", unit, parse_stamp(interval), known_at)
        least, most = registered["min_mw"], registered["max_mw"]
        for declared in self.values("availability", known_at, unit=unit, start=interval)[-1:]:
            least, most = max(least, *declared["min_mw"]), min(most, *declared["max_mw"])
        return None if least > most or least == most == 0 else (Decimal(least), Decimal(most))

    def is_licensed(self, provider: str, moment: datetime, known_at: datetime = LATEST) -> bool:
        revoked_from = [_start(*each) for each in self._known("role_revocation", known_at, participant=provider)]
        roles = self.version("participant", provider, moment, known_at)["roles"]
        return "bsp" in roles and all(moment < start for start in revoked_from)

    def readings_mwh(self, interval: str, basis: str) -> dict[str, Decimal]:
        kinds = (False, True) if basis == "approved" else (False,)
        own = (value for approved in kinds for value in self.values("meter_reading", start=interval, approved=approved))
        return {value["point"]: Decimal(value["mwh"][0]) for value in own}
