"""The invariants of a settlement run, worked out again from its lines and from what was published before it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal

from ops.hunt.cast import POINTS
from ops.hunt.ledger import Ledger
from ops.hunt.play import Step
from ops.hunt.story import Json
from schemas.calendar import CET, INTERVAL, MINUTE, day_of, day_span, month_span, parse_stamp
from schemas.codes import SIGN
from schemas.quantities import ZERO, round2
from schemas.schedules import EXCHANGE_BRP


def _total(values: Iterable[str | int | Decimal | None]) -> Decimal:
    return sum((Decimal(value or 0) for value in values), ZERO)


def _rows(step: Step, table: str) -> list[Json]:
    days = [c.after for topic in ("settlement-lines", "final-transactions") for c in step.of(topic)]
    own = [day for day in days if day["table"] == table]
    return [dict(zip(day["columns"], row, strict=True), party=day["party"]) for day in own for row in day["rows"]]


def _finished(step: Step) -> Json | None:
    runs = [c.after for c in step.of("settlement-runs") if c.after["outcome"]]
    return runs[-1] if runs and step.sent.value["type"] == "settlement_run" else None


def _value(row: Json, mwh: str, price: str | Decimal | None) -> Decimal:
    return round2(SIGN[row["direction"]] * Decimal(mwh) * Decimal(price or 0))


def money_closes(step: Step, ledger: Ledger) -> Iterator[str]:
    """All notes and the TSO's named remainders add up to 0, and each transaction is settled as it was published."""
    if (run := _finished(step)) is None:
        return
    notes = [c.after for c in step.of("settlement-notes") if c.after["run"] == run["run"]]
    lines, marginal = _rows(step, "transactions"), step.latest["marginal-prices"]
    congestion = _total(_value(t, t["committed_mwh"], t["price"]) for t in lines if t["purpose"] != "balancing")
    for t in (t for t in lines if t["purpose"] == "replacement"):
        price = marginal[f"{t['interval']}/{t['product']}/{t['direction']}"]["price"]
        congestion -= _value(t, t["committed_mwh"], price or t["price"])
    ended = [e for e in ledger.values("exchange") if _is_settled(e, step)]
    costs = {exchange["interval"]: exchange["cost"] for exchange in sorted(ended, key=lambda each: each["final"])}
    remainders = {
        "exchanges": _total(costs.values()),
        "congestion": -congestion,
        "undelivered": _total(_value(t, t["committed_mwh"], t["price"]) - Decimal(t["amount"]) for t in lines),
        "penalties": _total(row["penalty"] for row in _rows(step, "deliveries")),
    }
    if held := _rows(step, "reserves"):
        remainders["reserves"] = -_total(row["paid"] for row in held)
        remainders["penalties"] += _total(row["fine"] for row in held)
    if left := _total(note["net"] for note in notes) + _total(remainders.values()):
        yield f"run {run['run']} leaves {left} lei unaccounted for"
    stated = {name: Decimal(lei) for name, lei in run["outcome"]["totals"]["remainders"].items() if lei is not None}
    if stated != remainders:
        yield f"run {run['run']} states the remainders {stated}, and its lines give {remainders}"
    yield from _as_published(step, ledger, lines)
    yield from _as_awarded(step, held)
    for t in (t for t in lines if ledger.terms(parse_stamp(t["interval"])) == "2024"):
        if Decimal(t["amount"]) != _value(t, t["committed_mwh"], t["price"]):
            yield f"{t['transaction']} is paid {t['amount']} lei, which is not for its committed block"


def _is_settled(value: Json, step: Step) -> bool:
    return parse_stamp(value["interval"]) + INTERVAL <= min(step.sent.mark, _month_end(step))


def _as_awarded(step: Step, lines: list[Json]) -> Iterator[str]:
    awards = [each for each in step.latest["reserve-awards"].values() if _is_settled(each, step)]
    for party in sorted({each["participant"] for each in awards} | {line["party"] for line in lines}):
        for name in ("paid", "fine"):
            published = _total(each[name] for each in awards if each["participant"] == party)
            if published != (settled := _total(line[name] for line in lines if line["party"] == party)):
                yield f"{party}'s reserves were published with {name} {published}, and are settled with {settled}"


def _as_published(step: Step, ledger: Ledger, lines: list[Json]) -> Iterator[str]:
    corrected = {each["transaction"]: each["price"] for each in ledger.values("transaction_correction")}
    published = {
        key: (t["participant"], t["mwh"], Decimal(corrected.get(key, t["price"]) or 0))
        for key, t in step.latest["transactions"].items()
        if t["status"] == "committed" and t["purpose"] != "virtual" and _is_settled(t, step)
    }
    settled = {t["transaction"]: (t["party"], t["committed_mwh"], Decimal(t["price"] or 0)) for t in lines}
    for key in sorted(published.keys() | settled.keys()):
        if published.get(key) != settled.get(key):
            yield f"{key} was published as {published.get(key)}, and is settled as {settled.get(key)}"
    for t in lines:
        owner = ledger.version("unit", t["unit"], parse_stamp(t["interval"]))["participant"]
        # A backdated sale reaches the intervals on the next minute.
        if t["party"] != owner and step.sent.mark - ledger.sent["unit"][-1][0] > MINUTE:
            yield f"{t['transaction']} is paid to {t['party']}, and the unit was {owner}'s"


def _month_end(step: Step) -> datetime:
    return month_span(step.sent.value["month"])[1]


def energy_closes(step: Step, ledger: Ledger) -> Iterator[str]:
    """Every MWh in a position has a counterparty: another BRP, a confirmed border flow, or the TSO."""
    if (run := _finished(step)) is None:
        return
    by_interval: dict[str, list[Json]] = defaultdict(list)
    for row in _rows(step, "imbalances"):
        by_interval[row["interval"]].append(row)
    transactions = _rows(step, "transactions")
    for interval, rows in by_interval.items():
        schedules = [each for each in step.latest["schedules"].values() if each["interval"] == interval]
        wanted = {
            "trades_mwh": ZERO,
            "cross_border_mwh": _total(flow["matched_mw"] for each in schedules for flow in each["cross_border"]) / 4,
            "committed_mwh": _total(
                SIGN[t["direction"]] * Decimal(t["committed_mwh"]) for t in transactions if t["interval"] == interval
            )
            + _fcr_mwh(ledger, interval),
            "measured_mwh": _injected_mwh(ledger, interval, run["basis"]),
        }
        for name, mwh in wanted.items():
            if (found := _total(row[name] for row in rows)) != mwh:
                yield f"in {interval}, run {run['run']} has {found} MWh of {name} where {mwh} have a counterparty"
        for schedule in schedules:
            yield from _unfounded_flows(schedule, step, ledger)
        yield from _unfounded_transfers(interval, schedules, transactions, ledger)


def _fcr_mwh(ledger: Ledger, interval: str) -> Decimal:
    latest = {each["unit"]: each for each in ledger.values("fcr_energy", start=interval)}
    return _total(Decimal(each["up_mwh"][0]) - Decimal(each["down_mwh"][0]) for each in latest.values())


def _injected_mwh(ledger: Ledger, interval: str, basis: str) -> Decimal:
    """A network's points and its losses together take what flows into it."""
    read = ledger.readings_mwh(interval, basis)
    counted = (
        point for point in read if not ledger.version("metering_point", point, parse_stamp(interval)).get("ended")
    )
    return _total(-read[p] if "from_zone" in POINTS[p] else read[p] for p in counted if "network" not in POINTS[p])


def _unfounded_flows(schedule: Json, step: Step, ledger: Ledger) -> Iterator[str]:
    party, interval = schedule["participant"], schedule["interval"]
    hour = interval[:14] + "00:00Z"
    uses = [use for topic in ("capacity-nominations", "capacity-long-term") for use in step.latest[topic].values()]
    nominated_mw = _total(
        Decimal(use["mw"]) * (1 if use["from_zone"] == "RO" else -1)
        for use in uses
        if (use["participant"], use["start"]) == (party, hour)
    )
    sold_today = parse_stamp(hour) >= day_span(day_of(_month_end(step) - INTERVAL), CET)[0]
    set_up = {"ZZ"} | {
        zone
        for zone, kind in (("RS", "capacity_ntc"), ("HU", "dayahead_capacity"))
        if sold_today and ledger.values(kind)
    }
    for flow in schedule["cross_border"]:
        zone, mw = flow["zone"], Decimal(flow["matched_mw"])
        confirmations = ledger.values("border_confirmation", zone=zone, start=interval)
        confirmed = confirmations[-1]["flows"].get(party) if confirmations else None
        due_mw = confirmed[0] if confirmed else nominated_mw if zone == "RS" else 0
        if mw and (confirmations or zone in set_up) and mw != due_mw:
            yield f"in {interval}, {party} has {mw} MW over {zone} where {due_mw} are confirmed"


def _unfounded_transfers(
    interval: str, schedules: list[Json], transactions: list[Json], ledger: Ledger
) -> Iterator[str]:
    """With no balancing energy, no late transfer moves a trade beyond what either side stated in time."""
    if any(t["interval"] == interval for t in transactions):
        return
    for party, trade in ((each["participant"], trade) for each in schedules for trade in each["trades"]):
        other, mw = trade["counterparty"], Decimal(trade["matched_mw"])
        stated = [
            sign * s["trades"].get(b, [0])[0]
            for a, b, sign in ((party, other, 1), (other, party, -1))
            for s in ledger.values("schedule", brp=a, start=interval)
        ]
        upheld = ledger.values("schedule_correction", brp=party, start=interval, ground="upheld_request")
        if mw and other != EXCHANGE_BRP and not upheld and mw not in stated:
            yield f"in {interval}, {party} sells {other} {mw} MW, which neither stated in time"
