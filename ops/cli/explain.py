"""`cumpana explain`."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import get_args

import click
from msgspec.structs import asdict
from rich.console import Console
from rich.table import Column, Table

from handlers.balancing.explain.explanation import explain
from handlers.balancing.explain.what_if import Kind, what_if
from infra.formats.problems import printable
from infra.postgres.connection import Connection
from infra.postgres.platform import market_time
from infra.postgres.reads.tenures import see_as_migrated
from infra.settings import Settings
from ops.cli._parts.platform import data_option, in_database
from ops.cli._parts.printing import interval_label, json_option
from schemas.calendar import EARLIEST, LATEST, ROMANIA, floor, intervals_of, is_interval, parse_stamp, stamp
from schemas.codec import encode
from schemas.codes import DIRECTIONS, PRODUCTS, Direction, Tertiary
from schemas.errors import UserError
from schemas.explanation import Explanation, Line, WhatIf
from streams.gateway.rebuilt_books import RebuiltBooks

Trial = Callable[..., WhatIf]

_SHORT_SKIPPED = 5
_SHORT_REVISIONS = 10


@click.command()
@click.argument("interval", required=False)
@click.option(
    "--what-if",
    "trial",
    type=(click.Choice(["mfrr", "rr"]), click.Choice(DIRECTIONS), str),
    metavar="mfrr|rr up|down MW",
    help="Show what this activation or demand would do now. Nothing is sent.",
)
@click.option("--order", type=click.Choice(get_args(Kind)), help="Which to try; by default, the one that is open.")
@click.option("--overshoot", is_flag=True, help="Let it take a last bid whose minimum is more than is needed.")
@click.option("--price-limit", metavar="LEI", help="The worst price that the demand takes.")
@click.option("--all", "in_full", is_flag=True, help="List every skipped pair and every revision.")
@data_option
@json_option
def command(
    interval: str | None,
    trial: tuple[Tertiary, Direction, str] | None,
    in_full: bool,
    data: Path | None,
    as_json: bool,
    order: Kind | None = None,
    overshoot: bool = False,
    price_limit: str | None = None,
) -> None:
    """Say why an interval's price is what it is.

    INTERVAL is its start (2026-05-04T10:00:00Z), or a Romanian day and a number (2026-05-04/53).
    Without it, the running one is explained.
    """
    start = _start_of(interval) if interval else None
    question = None
    if trial:
        product, direction, mw = trial
        limit = None if price_limit is None else _number(price_limit, "--price-limit")
        question = partial(what_if, product=product, direction=direction, mw=_number(mw, "the MW of --what-if"))
        question = partial(question, order=order, overshoot=overshoot, price_limit=limit)
    elif order or overshoot or price_limit:
        raise UserError("--order, --overshoot and --price-limit go with --what-if")
    answer = in_database(Settings.find(data), partial(_ask, start, question), prepared=True)
    if as_json:
        click.echo(encode(answer))
    elif isinstance(answer, WhatIf):
        _print_what_if(Console(markup=False, highlight=False), answer, in_full)
    else:
        _print_explanation(Console(markup=False, highlight=False), answer, in_full)


def _number(text: str, name: str) -> Decimal:
    try:
        return Decimal(text)
    except ArithmeticError:
        raise UserError(f"{name} is not a number") from None


def _start_of(text: str) -> datetime:
    day, numbered, number = text.partition("/")
    try:
        start = (
            dict(enumerate(intervals_of(date.fromisoformat(day)), 1))[int(number)] if numbered else parse_stamp(text)
        )
        if EARLIEST <= start < LATEST and is_interval(start):
            return start
    except (ValueError, KeyError, OverflowError):
        pass
    raise UserError(f"{text!r} is not an interval: give its start, like 2026-05-04T10:00:00Z, or 2026-05-04/53")


async def _ask(start: datetime | None, trial: Trial | None, connection: Connection) -> Explanation | WhatIf:
    await see_as_migrated(connection)
    if (now := await market_time(connection)) is None:
        raise UserError("the market's clock has not started, so there is nothing to explain")
    books, start = RebuiltBooks(connection), start or floor(now)
    if trial is None:
        return await books.fresh(explain, start)
    return await books.fresh(partial(trial, now=now), start)


def _print_explanation(console: Console, explanation: Explanation, in_full: bool) -> None:
    console.print(f"{interval_label(stamp(explanation.interval))}: {explanation.phase.replace('_', ' ')}", style="bold")
    console.print(*explanation.summary, sep="\n")
    products = [(p.product, p.direction, p.mwh, p.price) for p in explanation.products]
    _table(console, "Activated energy", ("Product", "Direction", ">MWh", ">lei/MWh"), products)
    if estimate := explanation.estimate:
        terms = [*asdict(estimate.terms).items(), ("system_imbalance_mwh", estimate.system_imbalance_mwh)]
        _table(console, "Imbalance", ("Term", ">MWh"), terms)
    if band := explanation.band:
        _lines(console, f"aFRR band: {band.selected_mw} of {band.required_mw} MW", band.lines, in_full)
    for decision in explanation.decisions:
        what = " ".join(filter(None, (decision.message, decision.id, decision.product, decision.direction)))
        outcome = f"{decision.taken_mw} MW taken" if decision.status == "accepted" else f"rejected: {decision.detail}"
        _lines(console, f"{_clock(decision.time_mark)} {what}: {outcome}", decision.lines, in_full)
    for product in PRODUCTS:
        if bids := [line for line in explanation.bids or () if line.product == product]:
            _lines(console, f"All {product} bids", bids, in_full)
    _table(console, "Reasons", ("Reason", "Meaning"), list(explanation.reasons.items()))
    shown = explanation.revisions if in_full else explanation.revisions[-_SHORT_REVISIONS:]
    _table(
        console,
        f"Revisions: the last {len(shown)} of {len(explanation.revisions)}",
        (">Revision", "Time", "Cause", "Status", ">Imbalance MWh", ">lei/MWh", "Rule"),
        [(r.revision, _clock(r.time_mark), r.cause, r.status, r.system_imbalance_mwh, r.price, r.rule) for r in shown],
    )


def _print_what_if(console: Console, trial: WhatIf, in_full: bool) -> None:
    console.print(f"{interval_label(stamp(trial.interval))}: {trial.product} {trial.direction}, not sent", style="bold")
    if trial.status == "rejected":
        console.print(f"It would be rejected ({trial.reason}): {trial.detail}")
        return
    console.print(f"It would take {trial.taken_mw} MW, or {trial.taken_mwh} MWh, for {trial.cost} lei.")
    console.print(f"A new marginal price would add {trial.repricing_cost} lei to earlier transactions.")
    if trial.next_interval_cost:
        console.print(f"It runs on through the next interval, for {trial.next_interval_cost} lei at this price.")
    if other := trial.other_outcome:
        how = "With --overshoot" if other.overshoot else "Without --overshoot"
        console.print(f"{how} it would take {other.taken_mw} MW, for {other.cost} lei.")
    before, after = trial.estimate_before, trial.estimate
    changes = [
        ("Marginal price, lei/MWh", trial.marginal_price_before, trial.marginal_price),
        ("Imbalance price, lei/MWh", before.price, after.price),
        ("System imbalance, MWh", before.system_imbalance_mwh, after.system_imbalance_mwh),
    ]
    _table(console, "Effect", ("", ">Now", ">After"), changes)
    _lines(console, "Offers", trial.lines, in_full)


def _lines(console: Console, title: str, lines: Sequence[Line], in_full: bool) -> None:
    hidden: set[int] = set()
    for direction in () if in_full else DIRECTIONS:
        skipped = [n for n, line in enumerate(lines) if (line.fate, line.direction) == ("skipped", direction)]
        hidden.update(skipped[_SHORT_SKIPPED:])
    rows = [
        (_whose(line), line.direction, line.price, line.mw, line.fate, _why(line))
        for place, line in enumerate(lines)
        if place not in hidden
    ]
    console.print(f"\n{printable(title)}", style="bold")
    _table(console, None, ("Unit", "Direction", ">lei/MWh", ">MW", "Fate", "Reason"), rows)
    if hidden:
        console.print(f" and {len(hidden)} more skipped; --all lists them", style="dim")


def _whose(line: Line) -> str | None:
    return f"{line.unit} {line.bid}" if line.bid else line.unit


def _why(line: Line) -> str:
    return f"{line.reason}: {line.because}" if line.because else line.reason or ""


def _table(console: Console, title: str | None, headers: Iterable[str], rows: Sequence[Sequence[object]]) -> None:
    """A header that starts with > is of numbers."""
    if rows:
        if title:
            console.print(f"\n{title}", style="bold")
        columns = (Column(h.lstrip(">"), justify="right" if h.startswith(">") else "left") for h in headers)
        table = Table(*columns, box=None, header_style="dim")
        for row in rows:
            table.add_row(*("-" if cell is None else printable(str(cell)) for cell in row))
        console.print(table)


def _clock(moment: datetime) -> str:
    return f"{moment.astimezone(ROMANIA):%H:%M:%S}"
