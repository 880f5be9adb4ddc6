"""The acceptance cases in tests/cases: a scenario, and beside it the checks on its latest values."""

import json
from decimal import Decimal
from pathlib import Path

CASES = Path(__file__).parents[1] / "cases"


def scenarios(subject="*"):
    return sorted(path for path in CASES.glob(f"{subject}/*.jsonl") if ".expect." not in path.name)


def _matches(want, got, tolerance=None):
    match want:
        case dict():
            return isinstance(got, dict) and all(_matches(want[name], got.get(name), tolerance) for name in want)
        case list():
            return len(got or []) == len(want) and all(
                _matches(*both, tolerance) for both in zip(want, got, strict=True)
            )
        case str() if tolerance and got is not None:
            return abs(Decimal(got) - Decimal(want)) <= Decimal(tolerance)
    return got == want


def assert_expectations(scenario, outputs):
    checks = scenario.with_name(scenario.name.partition(".jsonl")[0] + ".expect.jsonl").read_text().splitlines()
    assert checks
    for check in map(json.loads, checks):
        values = outputs.all(check["topic"])
        if check["topic"] == "acks":
            values = {(ack["id"], ack["interval"]): ack for ack in values}.values()
        found = [value for value in values if _matches(check["where"], value)]
        assert len(found) == check.get("count", 1), (check, found)
        if "expect" in check:
            assert _matches(check["expect"], found[0], check.get("within")), (check, found[0])
