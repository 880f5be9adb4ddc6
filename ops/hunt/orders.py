"""The invariant of dispatch."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from ops.hunt.ledger import Ledger
from ops.hunt.play import Change, Step
from ops.hunt.story import Json
from schemas.calendar import INTERVAL, parse_stamp
from schemas.codes import OPPOSITE

_DISPATCH = ("activation", "counter_activation", "revocation", "congestion_cancellation", "redispatch")


def orders_can_be_obeyed(step: Step, ledger: Ledger) -> Iterator[str]:
    """No setpoint is outside a unit's limits or in the past, or for a unit that is out, barred or unqualified."""
    if step.sent.value["type"] in _DISPATCH and ledger.terms(parse_stamp(step.sent.value["interval"])) == "2020":
        late = _registered_since(step, ledger, parse_stamp(step.sent.value["interval"]))
        for change in () if late else step.of("dispatch-orders"):
            yield from _setpoints(change, step, ledger)
        for _, key, before, made in step.of("transactions"):
            if before is None and made["purpose"] != "virtual" and made["product"] != "afrr":
                yield from (f"transaction {key} {fault}" for fault in _unfit(made, step, ledger))
    for key, order in {change.key: change.after for change in step.of("dispatch-orders")}.items():
        interval = parse_stamp(order["interval"])
        owner = ledger.version("unit", order["unit"], interval)["participant"]
        if order["participant"] != owner:
            yield f"order {key} goes to {order['participant']}, and the unit is {owner}'s"
        regulates = Decimal(order["afrr_band_mw"]) and step.sent.mark < interval
        if regulates and (not ledger.limits_mw(order["unit"], order["interval"]) or _bars(order, step, ledger)):
            yield f"order {key} keeps a band for a unit that is out or barred"


def _level_mw(order: Json | None, notified_mw: Decimal, moment: datetime) -> Decimal:
    begun = [each for each in order["setpoints"] if parse_stamp(each["start"]) <= moment] if order else []
    return Decimal(begun[-1]["mw"]) if begun else notified_mw


def _setpoints(change: Change, step: Step, ledger: Ledger) -> Iterator[str]:
    order, message = change.after, step.sent.value
    notified_mw, limits = Decimal(order["notified_mw"]), ledger.limits_mw(order["unit"], order["interval"])
    moments = {parse_stamp(each["start"]) for one in (order, change.before) if one for each in one["setpoints"]}
    earliest = parse_stamp(message["from"]) if "from" in message else step.sent.mark

    def is_possible(mw: Decimal) -> bool:
        return mw in (notified_mw, 0) or (limits is not None and limits[0] <= mw <= limits[1])

    for moment in sorted(moments):
        was, now = (_level_mw(each, notified_mw, moment) for each in (change.before, order))
        if was != now and moment < earliest:
            yield f"order {change.key} is changed from {moment}, which is past"
        # A unit whose limits have moved since its orders is the dispatcher's to bring back, and there is an alarm.
        if was != now and is_possible(was) and not is_possible(now) and not _was_alarmed(order, step):
            yield f"order {change.key} sets {now} MW from {moment}, and the limits are {limits}"


def _was_alarmed(order: Json, step: Step) -> bool:
    return any(f"interval/{order['interval']}#room_lost/{order['unit']}/" in key for key in step.latest["alarms"])


def _bars(about: Json, step: Step, ledger: Ledger) -> set[str]:
    """The directions in which a congestion keeps the unit from balancing."""
    own = [
        t
        for t in step.latest["transactions"].values()
        if (t["interval"], t["unit"]) == (about["interval"], about["unit"])
    ]
    bars = {OPPOSITE[t["direction"]] for t in own if t["purpose"] in ("congestion", "compensation")}
    cancelled = {
        c["activation"]
        for c in ledger.values("congestion_cancellation", interval=about["interval"], unit=about["unit"])
    }
    ended = (t for t in own if t["dispatch_id"] in cancelled and (t["status"] == "cancelled" or t["revoked_mw"]))
    return bars | {
        t["direction"] for t in ended if t["purpose"] != "virtual" and not t["dispatch_id"].startswith("counter")
    }


def _unfit(made: Json, step: Step, ledger: Ledger) -> Iterator[str]:
    interval = parse_stamp(made["interval"])
    if ledger.limits_mw(made["unit"], made["interval"]) is None and not _registered_since(step, ledger, interval):
        yield "is for a unit that is out"
    if made["purpose"] in ("balancing", "replacement") and made["direction"] in _bars(made, step, ledger):
        yield "is for a unit that is barred"
    if made["purpose"] != "compensation" and not _registered_since(step, ledger, interval):
        unit = ledger.version("unit", made["unit"], interval)
        product = "mfrr" if made["purpose"] == "replacement" else made["product"]
        if not ({"mfrr", "afrr"} if product == "mfrr" else {"rr"}) & set(unit["products"]):
            yield "is for a unit that is not qualified"
        if not ledger.is_licensed(
            unit["participant"], step.sent.mark if interval < step.sent.mark < interval + INTERVAL else interval
        ):
            yield "is for a provider that has lost its role"


def _registered_since(step: Step, ledger: Ledger, interval: datetime) -> bool:
    """An order that is recorded afterwards was given under what was known then."""
    ended = interval + INTERVAL
    return step.sent.mark > ended and any(
        mark > interval for kind in ("unit", "role_revocation") for mark, _ in ledger.sent[kind]
    )
