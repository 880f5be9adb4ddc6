"""The invariant of what is let in: under which terms, until when, and what a correction may change (Bids 8.4, 8.6)."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from ops.hunt.ledger import Ledger, group_of
from ops.hunt.play import Step
from ops.hunt.story import Json
from ops.hunt.terms_2024.bids import GATE, Shelf
from schemas.calendar import MINUTE, parse_stamp, stamp

_ONLY_UNDER = {
    **dict.fromkeys(("offer", "reserve", "counter_activation", "revocation", "congestion_cancellation"), "2020"),
    **dict.fromkeys(("energy_bids", "demand", "bid_filter", "afrr_demand"), "2024"),
}
_DIRECT_UNTIL = 5 * MINUTE
_DEMANDS_UNTIL = {"rr": -35 * MINUTE, "mfrr": -12 * MINUTE}
_CORRECTIONS_UNTIL = _DEMANDS_UNTIL | {"afrr": 15 * MINUTE}


def gates_hold(step: Step, ledger: Ledger) -> Iterator[str]:
    """A message counts only under its own terms and in its time, and after the gate a set of bids only shrinks."""
    message, mark = step.sent.value, step.sent.mark
    for ack in step.answers:
        if ack["interval"] is None:
            continue
        interval, accepted = parse_stamp(ack["interval"]), ack["status"] == "accepted"
        name, terms = f"{ack['message']} {ack['id']} for {ack['interval']}", ledger.terms(interval)
        if ack["message"] in _ONLY_UNDER and (_ONLY_UNDER[ack["message"]] != terms) != (ack["reason"] == "other_terms"):
            yield f"{name} is {ack['reason'] or 'accepted'} under the terms of {terms}"
        elif terms == "2024" and (in_time := _is_in_time(message, mark, interval)) not in (None, accepted):
            yield f"{name} is {'in time' if in_time else 'out of time'}, and is {ack['reason'] or 'accepted'}"
        elif accepted and ack["message"] == "energy_bids" and mark > interval + GATE[message["product"]]:
            yield from (f"{name} {fault} after the gate" for fault in _corrections(step, ledger, interval))


def _is_in_time(message: Json, mark: datetime, interval: datetime) -> bool | None:
    """None for a message that may be refused for other reasons."""
    if message["type"] == "demand":
        return mark <= interval + _DEMANDS_UNTIL[message["product"]]
    if message["type"] == "activation" and message["product"] == "mfrr" and "from" not in message:
        return interval - 8 * MINUTE <= mark <= interval + _DIRECT_UNTIL
    return None


def _corrections(step: Step, ledger: Ledger, interval: datetime) -> Iterator[str]:
    message = step.sent.value
    product, unit = message["product"], message["unit"]
    *earlier, are = (
        {bid["code"]: bid for bid in each.bids} for each in ledger.bid_sets[stamp(interval), unit, product]
    )
    were = earlier[-1] if earlier else {}
    in_time = [
        each for each in ledger.bid_sets[stamp(interval), unit, product] if each.mark <= interval + GATE[product]
    ]
    at_gate = Counter(group_of(bid) for each in in_time[-1:] for bid in each.bids)
    broken = (at_gate - Counter(map(group_of, were.values()))).keys() - {None}
    shelf = Shelf(ledger, interval, product, step.sent.mark, step.latest["transactions"].values())
    for code in sorted(code for code in were.keys() | are.keys() if were.get(code) != are.get(code)):
        was, now = were.get(code), are.get(code)
        if not was or (now and (now["price"] != was["price"] or Decimal(now["mw"]) > was["mw"])):
            yield f"adds to bid {code} or reprices it"
        elif group_of(was) in broken:
            continue  # it was cancelled with another of its group
        elif step.sent.mark > interval + (_DIRECT_UNTIL if was.get("direct") else _CORRECTIONS_UNTIL[product]):
            yield f"takes from bid {code} too long"
        elif shelf.taken_mw(unit, interval)[code]:
            yield f"takes from the activated bid {code}"
