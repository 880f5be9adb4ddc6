"""Holds what a subscriber saw against what `replay` gives."""

import json
from collections import Counter
from collections.abc import Iterable
from typing import Any, TypeAlias

Line: TypeAlias = tuple[str, str, dict[str, Any]]  # topic, key, value

# How often these are revised, and whether a passing alarm is ever raised, depends on when meter readings and
# messages between books happen to reach the journal. Their final figures do not.
_PASSING_ALARMS = ("unknown_point", "guarantee_exceeded")
_SEQUENCED_TOPICS = ("acks", "transactions", "imbalance-prices", "marginal-prices", "merit-orders", "dispatch-orders")


def _final(lines: Iterable[Line]) -> dict[tuple[str, str], dict[str, Any]]:
    final = {}
    for topic, key, value in lines:
        if topic == "alarms" and value["kind"] in _PASSING_ALARMS:
            value = {"status": value["status"]}
        final[topic, key] = value if topic in _SEQUENCED_TOPICS else value | {"revision": None}
    return {place: value for place, value in final.items() if value != {"status": "cleared", "revision": None}}


def revisions_out_of_order(seen: Iterable[Line]) -> list[str]:
    problems = []
    revisions: dict[tuple[str, str], int] = {}
    for topic, key, value in seen:
        if value["revision"] <= revisions.get((topic, key), 0):
            problems.append(f"{topic} {key}: revision {value['revision']} came after {revisions[topic, key]}")
        revisions[topic, key] = value["revision"]
    return problems


def discrepancies(seen: list[Line], replayed: list[Line]) -> list[str]:
    problems = revisions_out_of_order(seen)
    got, wanted = (
        Counter((topic, key, value["revision"]) for topic, key, value in lines if topic in ("acks", "transactions"))
        for lines in (seen, replayed)
    )
    problems += [f"{topic} {key}: revision {revision} was lost" for topic, key, revision in wanted - got]
    problems += [f"{topic} {key}: revision {revision} is one too many" for topic, key, revision in got - wanted]
    ours, theirs = _final(seen), _final(replayed)
    for place in sorted(ours.keys() | theirs.keys()):
        if ours.get(place) != theirs.get(place):
            one, other = (json.dumps(final.get(place))[:600] for final in (ours, theirs))
            problems.append(f"{' '.join(place)}: ended as {one}; replay gives {other}")
    return problems
