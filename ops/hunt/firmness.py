"""The invariants of what has been agreed, accepted or invoiced."""

from collections.abc import Iterator
from decimal import Decimal

from ops.hunt.ledger import Ledger
from ops.hunt.play import Step
from ops.hunt.story import Json
from schemas.calendar import parse_stamp
from schemas.quantities import ZERO

_AMOUNTS = ("receivable", "payable", "redistribution", "penalty", "net")


def nobody_acts_alone(step: Step, ledger: Ledger) -> Iterator[str]:
    """No message of one party changes another's agreed trade, accepted confirmation or invoice."""
    sender = step.sent.sender
    for _, key, before, after in step.of("confirmations"):
        reopened = after["status"] != "accepted" and parse_stamp(after["contest_until"]) > step.sent.mark
        if before and _substance(before) != _substance(after) and not reopened:
            yield f"confirmation {key} has changed, with no term to contest it"
    if sender is None:
        return
    for topic, key, _, after in step.changes:
        binding = topic in ("confirmations", "settlement-sheets", "statements", "capacity-invoices")
        if binding and sender != after.get("participant", after.get("party")):
            yield f"{sender} has changed {topic} {key}"
    # An exchange's word prevails by law.
    for _, key, before, after in step.of("schedules") if sender != "EX" else ():
        was, now = (_trade_with(sender, schedule) for schedule in (before, after))
        party = after["participant"]
        agreed = was and was["stated_mw"] == was["counterparty_mw"] == was["matched_mw"]
        if was and agreed and was["matched_mw"] != (now["matched_mw"] if now else "0.000"):
            corrections = ledger.values("schedule_correction", brp=party, start=after["interval"])
            if not any(sender in correction["trades"] for correction in corrections):
                yield f"{sender} alone has changed its agreed trade in {key}"


def _trade_with(party: str, schedule: Json | None) -> Json | None:
    return next((trade for trade in schedule["trades"] if trade["counterparty"] == party), None) if schedule else None


def _substance(confirmation: Json) -> list[tuple[object, ...]]:
    return [(t["id"], t["status"], t["mwh"], t["price"]) for t in confirmation["transactions"]]


def a_binding_figure_stays(step: Step, ledger: Ledger) -> Iterator[str]:
    """What was invoiced changes only by a later, named run, which states the difference."""
    runs = step.latest["settlement-runs"]
    binding = {run["run"] for run in runs.values() if run["outcome"] and not (run.get("draft") or run["provisional"])}
    by_a_run = step.sent.value["type"] in ("settlement_run", "settlement_release")
    for topic, key, before, after in step.changes:
        if before and after["revision"] <= before["revision"]:
            yield f"{topic} {key} has revision {after['revision']} after {before['revision']}"
        if (
            topic in ("statements", "final-prices")
            and before
            and before["run"] in binding - {step.sent.value.get("run")}
        ):
            if not (by_a_run and after["run"] in binding and after["run"] > before["run"]):
                yield f"{topic} {key} of binding run {before['run']} is replaced by run {after['run']}"
            elif topic == "statements" and _difference(before, after) != _stated(after["differences"]):
                yield f"statement {key} states the differences {after['differences']}"
        if topic == "settlement-notes" and before and _stated(before) != _stated(after):
            yield f"the figures of note {key} have changed"
        if topic == "settlement-sheets":
            yield from _invoices(before, after, step, binding, by_a_run=by_a_run)
    for run in (c.after for c in step.of("settlement-runs") if c.after["run"] in binding and c.after["outcome"]):
        if not (run["outcome"]["readings"] or run["released_at"]):
            yield f"run {run['run']} binds with no readings"
        approved = (each for each in runs.values() if each["run"] in binding and each["basis"] == "approved")
        if run["basis"] == "measured" and not run["released_at"] and any(each["run"] < run["run"] for each in approved):
            yield f"measured run {run['run']} undoes an approved one"


def _stated(amounts: Json | None) -> list[Decimal] | None:
    return [Decimal(amounts[name] or 0) for name in _AMOUNTS] if amounts else None


def _difference(before: Json, after: Json) -> list[Decimal]:
    return [Decimal(after[name] or 0) - Decimal(before[name] or 0) for name in _AMOUNTS]


def _invoices(before: Json | None, after: Json, step: Step, binding: set[int], *, by_a_run: bool) -> Iterator[str]:
    was, now = (
        [(i["id"], i["payer"], i["amount"], i["due"]) for i in s["invoices"]] if s else [] for s in (before, after)
    )
    if (
        now[: len(was)] != was
        or (now != was and not by_a_run)
        or any(i["run"] not in binding for i in after["invoices"])
    ):
        yield f"the invoices of {after['party']} have changed without a binding run"
    for kind in ("brp", "bsp"):
        own = (i for i in after["invoices"] if i["kind"] == kind)
        invoiced = sum((Decimal(i["amount"]) * (1 if i["payer"] == "tso" else -1) for i in own), ZERO)
        statement = step.latest["statements"].get(f"{after['month']}/{kind}/{after['party']}")
        if invoiced != Decimal(statement["net"] if statement else 0):
            yield f"{after['party']} is invoiced {invoiced} lei as {kind}, which is not its statement's net"
