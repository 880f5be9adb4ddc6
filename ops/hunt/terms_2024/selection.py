"""The invariants of RR and mFRR: what may be taken, and what must be (Selection 8.1.5, 8.1.6.5 and 8.2)."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal

from ops.hunt.ledger import Ledger
from ops.hunt.play import Step
from ops.hunt.story import Json
from ops.hunt.terms_2024.bids import CLEARING, Offered, Shelf, interval_of, qualified_mw
from schemas.calendar import INTERVAL, MILLISECOND, MINUTE, parse_stamp, stamp
from schemas.codes import SIGN
from schemas.quantities import ZERO, ratio

_DIRECT_DELAY = timedelta(seconds=450)
_GRAIN_MW = Decimal("0.1")
_CONGESTION_UNTIL = {"rr": -35 * MINUTE, "mfrr": -10 * MINUTE}


class Selection:
    """One demand, direct activation or redispatch: the bids that it found, and what it took of them."""

    def __init__(self, order: Json, moment: datetime, traded: str, before: list[Json], step: Step, ledger: Ledger):
        self.order, self.moment, self.traded, self.interval = order, moment, traded, interval_of(order)
        self.for_congestion = order["type"] == "redispatch"
        product = traded.removesuffix("_direct")
        self.shelf = Shelf(ledger, self.interval, product, moment, before, direct=traded != product)
        # A filter keeps a bid from balancing, so that congestion can have it (Selection 8.2.3).
        self.found = {
            (each.unit, each.bid["code"]): each for each in self.shelf.offered(filtered=not self.for_congestion)
        }
        self.made = [each for each in step.latest["transactions"].values() if each["dispatch_id"] == order["id"]]
        own = [each for each in self.made if each["interval"] == order["interval"]]
        self.took_mw = {(each["unit"], each["bid"]): Decimal(each["mw"]) for each in own}
        self.taken = [(self.found[key], mw) for key, mw in self.took_mw.items() if key in self.found]

    def mw_of(self, offered: Offered) -> Decimal:
        return self.took_mw.get((offered.unit, offered.bid["code"]), ZERO)

    def __str__(self) -> str:
        return f"{self.order['id']} for {self.order['interval']}"


def _waiting(ledger: Ledger) -> Iterator[tuple[datetime, Json, str]]:
    """The orders that select at a deadline, each with that deadline and its product."""
    demands = {(each["interval"], each["product"], each["direction"]): each for each in ledger.values("demand")}
    for each in sorted(demands.values(), key=lambda each: each["direction"] == "down"):
        if each["mw"]:
            yield interval_of(each) + CLEARING[each["product"]], each, each["product"]
    for mark, each in ledger.sent["redispatch"]:
        traded, deadline = _redispatched(each, mark, ledger)
        if deadline and "compensation" not in each:
            yield deadline, each, traded


def _redispatched(order: Json, mark: datetime, ledger: Ledger) -> tuple[str, datetime | None]:
    """Its product, and the end of its window if it must wait for the bids' links and conditions to be decided."""
    interval = interval_of(order)
    if mark <= interval + _CONGESTION_UNTIL["rr"]:
        sets = [each for each in ledger.bid_sets[order["interval"], order["unit"], "rr"] if each.mark <= mark]
        waits = any("conditions" in bid for each in sets[-1:] for bid in each.bids)
        return "rr", interval + _CONGESTION_UNTIL["rr"] if waits else None
    deadline = interval + _CONGESTION_UNTIL["mfrr"]
    return ("mfrr", deadline) if mark <= deadline else ("mfrr_direct", None)


def _is_due(deadline: datetime, order: Json, step: Step, ledger: Ledger) -> bool:
    """Direct activation opens as mFRR clears, so one marked at that very moment comes after the clearing."""
    if deadline != step.sent.mark and not ledger.just_passed(deadline):
        return False
    cleared = {change.after["id"] for change in step.of("demands") if change.after["status"] == "cleared"}
    if order["id"] in cleared:
        return True
    was_cleared = any((d["id"], d["status"]) == (order["id"], "cleared") for d in step.latest["demands"].values())
    return ledger.just_passed(deadline) and not was_cleared


def _selections(step: Step, ledger: Ledger) -> Iterator[Selection]:
    """Those made in this step, in their order."""
    due = sorted((each for each in _waiting(ledger) if _is_due(*each[:2], step, ledger)), key=lambda each: each[0])
    order, mark = step.sent.value, step.sent.mark
    if order["type"] in ("activation", "redispatch") and step.accepted and "compensation" not in order:
        traded, deadline = _redispatched(order, mark, ledger) if "unit" in order else ("mfrr_direct", None)
        due += [] if deadline else [(mark, order, traded)]
    due = [each for each in due if ledger.terms(interval_of(each[1])) == "2024"]
    for n, (moment, order, traded) in enumerate(due):
        to_come = {each["id"] for _, each, _ in due[n:]}
        before = [each for each in step.latest["transactions"].values() if each["dispatch_id"] not in to_come]
        yield Selection(order, moment, traded, before, step, ledger)


def bids_can_be_obeyed(step: Step, ledger: Ledger) -> Iterator[str]:
    """Only what a standing bid allows is taken, for the time that its product says, and the unit is told so."""
    selections = list(_selections(step, ledger))
    for selection in selections:
        for check in (_unallowed, _beyond_the_unit, _out_of_time):
            yield from (f"{selection} {fault}" for fault in check(selection, ledger))
    ordered = {each.order["id"] for each in selections}
    for _, key, before, after in step.of("transactions"):
        if "bid" in after and not before and after["dispatch_id"] not in ordered:
            yield f"transaction {key} comes of no order that was due"
        if "bid" in after and before and any(before[name] != after[name] for name in ("mw", "mwh", "start", "status")):
            yield f"transaction {key} has changed since it was ordered"
    yield from _untold(step, ledger)


def _unallowed(selection: Selection, ledger: Ledger) -> Iterator[str]:
    for unit, code in sorted(selection.took_mw.keys() - selection.found.keys()):
        yield f"takes {unit}'s bid {code}, which is cancelled or was never made"
    for offered, mw in selection.taken:
        if offered.barred:
            yield f"takes {offered}, which {offered.barred}"
        if offered.bid["direction"] != selection.order["direction"]:
            yield f"takes {offered}, which is for the other direction"
        if mw > offered.left_mw:
            yield f"takes {mw} MW of {offered}, which is beyond its {offered.left_mw}"
        if mw < offered.least_mw or not mw:
            yield f"takes {mw} MW of {offered}, which is below its minimum"
        for other in (each for each in selection.found.values() if each.unit == offered.unit and each is not offered):
            if other.bid.get("exclusive") == offered.bid.get("exclusive", "") and selection.mw_of(other):
                yield f"takes {offered}, which is the second of an exclusive group"
            is_better_part = (
                other.bid.get("multipart") == offered.bid.get("multipart", "") and other.cost < offered.cost
            )
            if is_better_part and selection.mw_of(other) < other.left_mw:
                yield f"takes {offered} before a better part"


def _beyond_the_unit(selection: Selection, ledger: Ledger) -> Iterator[str]:
    shelf, direction = selection.shelf, selection.order["direction"]
    for unit in sorted({each.unit for each, _ in selection.taken}):
        own = [each for each in selection.found.values() if (each.unit, each.bid["direction"]) == (unit, direction)]
        now_mw = sum(map(selection.mw_of, own), ZERO)
        most_mw = qualified_mw(ledger.version("unit", unit, shelf.interval, shelf.moment), shelf.product, direction)
        if now_mw + sum(each.taken_mw for each in own) > most_mw:
            yield f"takes {unit} beyond the {most_mw} MW for which it is qualified"
        if not selection.for_congestion and (kept_mw := shelf.kept_mw(unit, direction)) and now_mw > kept_mw:
            yield f"takes {unit} beyond the {kept_mw} MW that its filter keeps"


def _out_of_time(selection: Selection, ledger: Ledger) -> Iterator[str]:
    interval, following = selection.interval, selection.interval + INTERVAL
    blocks = {interval: interval}
    if selection.shelf.direct:
        blocks = {interval: max(interval, selection.moment + _DIRECT_DELAY), following: following}
    wanted = {
        (unit, code, stamp(at), selection.traded, start, mw, _energy_mwh(mw, at + INTERVAL - start))
        for (unit, code), mw in selection.took_mw.items()
        for at, start in blocks.items()
    }
    found = {
        (t["unit"], t["bid"], t["interval"], t["product"], parse_stamp(t["start"]), Decimal(t["mw"]), Decimal(t["mwh"]))
        for t in selection.made
    }
    for which, blocks_at_odds in (("lacks", wanted - found), ("has", found - wanted)):
        for unit, code, _, product, start, mw, mwh in sorted(blocks_at_odds):
            yield f"{which} a block of {unit}'s bid {code}: {product} from {stamp(start)}, {mw} MW and {mwh} MWh"


def _energy_mwh(mw: Decimal, span: timedelta) -> Decimal:
    return ratio(mw * (span // MILLISECOND), 3_600_000, 3)


def _untold(step: Step, ledger: Ledger) -> Iterator[str]:
    """A dispatch order is the notification and the unit's blocks, and none of these starts in the past."""
    changed = {(c.after["interval"], c.after["unit"]) for c in step.of("transactions") + step.of("dispatch-orders")}
    for interval, unit in sorted(each for each in changed if ledger.terms(parse_stamp(each[0])) == "2024"):
        own = [t for t in step.latest["transactions"].values() if (t["interval"], t["unit"]) == (interval, unit)]
        blocks = [t for t in own if t["product"] != "afrr" and t["status"] == "committed"]
        order = step.latest["dispatch-orders"].get(f"{interval}/{unit}", {"notified_mw": 0, "setpoints": []})
        told = {parse_stamp(each["start"]): Decimal(each["mw"]) for each in order["setpoints"]}
        for moment in sorted({*told, *(parse_stamp(t["start"]) for t in blocks)}):
            begun = (SIGN[t["direction"]] * Decimal(t["mw"]) for t in blocks if parse_stamp(t["start"]) <= moment)
            if (due_mw := sum(begun, Decimal(order["notified_mw"]))) != told.get(moment):
                yield f"order {interval}/{unit} sets {told.get(moment)} MW from {moment}, and its blocks give {due_mw}"
    for _, key, before, made in step.of("transactions"):
        is_new_order = not before and made["dispatch_id"] == step.sent.value.get("id", "")
        if is_new_order and "from" not in step.sent.value and parse_stamp(made["start"]) < step.sent.mark:
            yield f"transaction {key} starts in the past"


def the_best_bids_are_taken(step: Step, ledger: Ledger) -> Iterator[str]:
    """No better bid that is available is skipped, equals share, and the need is met or an alarm says that it is not."""
    for selection in _selections(step, ledger):
        wanted = _wanted(selection)
        for check in (_skipped, _unshared, _off_the_need):
            yield from (f"{selection} {fault}" for fault in check(selection, wanted))
        is_short = sum(selection.took_mw.values()) < selection.order["mw"]
        alarms = step.latest["alarms"].values()
        alarmed = any(
            (each["kind"], each["subject"]) == ("activation_shortfall", selection.order["id"]) for each in alarms
        )
        if is_short != alarmed and "price_limit" not in selection.order:
            yield f"{selection} {'falls short with no' if is_short else 'is met, and has an'} alarm"


def _wanted(selection: Selection) -> list[Offered]:
    """The bids that it could take, best first."""
    order, wanted = selection.order, list[Offered]()
    limit = SIGN[order["direction"]] * Decimal(order["price_limit"]) if "price_limit" in order else None
    for each in sorted(selection.found.values(), key=lambda each: each.rank):
        is_asked_for = each.bid["direction"] == order["direction"] and order.get("unit", each.unit) == each.unit
        rivals = (
            one for one in wanted if (one.unit, one.bid.get("exclusive")) == (each.unit, each.bid.get("exclusive", ""))
        )
        is_excluded = any(map(selection.mw_of, rivals))
        if is_asked_for and each.left_mw and not (each.barred or is_excluded) and (limit is None or each.cost <= limit):
            wanted.append(each)
    return wanted


def _skipped(selection: Selection, wanted: list[Offered]) -> Iterator[str]:
    for taken, _ in selection.taken:
        if taken not in wanted and not taken.barred:
            yield f"takes {taken}, which it did not ask for"
        for better in wanted:
            if better.rank < taken.rank and not better.doubtful and selection.mw_of(better) < better.left_mw:
                yield f"takes {taken}, and skips {better}"


def _unshared(selection: Selection, wanted: list[Offered]) -> Iterator[str]:
    for each in wanted:
        tie = [one for one in wanted if one.rank == each.rank]
        share_mw = sum(map(selection.mw_of, tie), ZERO) * each.left_mw / sum(one.left_mw for one in tie)
        if abs(selection.mw_of(each) - share_mw) >= _GRAIN_MW and not any(one.doubtful for one in tie):
            yield f"takes {selection.mw_of(each)} MW of {each}, whose share of its tie is {share_mw:.2f}"


def _off_the_need(selection: Selection, wanted: list[Offered]) -> Iterator[str]:
    """Only a minimum stops it short, or with `overshoot` takes it beyond."""
    missing_mw = selection.order["mw"] - sum(selection.took_mw.values(), ZERO)
    overshoots = selection.order.get("overshoot", False)
    if missing_mw < 0 and selection.taken:
        last, mw = max(selection.taken, key=lambda pair: pair[0].rank)
        if not (overshoots and mw == last.least_mw and mw > -missing_mw):
            yield f"takes {-missing_mw} MW more than it needs"
    for each in wanted if missing_mw > 0 else ():
        if selection.mw_of(each) == each.left_mw:
            continue
        if each.least_mw > missing_mw and not selection.mw_of(each) and not overshoots:
            return
        if not each.doubtful:
            yield f"is {missing_mw} MW short, and skips {each}"
            return
