"""`cumpana export`."""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from infra.formats.out.publications import Span
from infra.formats.zones import HOME
from infra.postgres.reads.results import ALL_TIME
from ops.cli._parts.files import DAY, output_option, table_format, write_out
from ops.cli._parts.platform import data_option, run_against_platform
from ops.cli._parts.source import basis_option, open_source, scenario_option
from schemas.calendar import EARLIEST, LATEST, day_span, local, month_span, parse_stamp
from schemas.topics import OUTPUTS
from streams.files.exports import DOCUMENTS, Basis, Export, day_zone, export_document, export_table


@click.command()
@click.argument("what", type=click.Choice([*DOCUMENTS, *sorted(OUTPUTS)], case_sensitive=False), metavar="WHAT")
@click.option("--day", metavar="DAY", help="One day of the market's own calendar, or `today`.")
@click.option("--month", type=click.DateTime(["%Y-%m"]), metavar="YYYY-MM", help="One month.")
@click.option("--from", "start", metavar="DAY|TIME", help="From here on.")
@click.option("--to", "end", metavar="DAY|TIME", help="Up to here, and not including it.")
@click.option("--format", "file_format", type=click.Choice(["csv", "xlsx"]), help="Of a table; or as --output ends.")
@click.option("--locale", type=click.Choice(["en", "ro"]), default="en", help="ro: semicolons and decimal commas.")
@click.option("--zone", default=HOME, show_default=True, help="The zone of an A44 document.")
@basis_option
@output_option
@scenario_option
@data_option
def command(
    what: str,
    day: str | None,
    month: datetime | None,
    start: str | None,
    end: str | None,
    file_format: str | None,
    locale: str,
    zone: str,
    basis: Basis,
    output: Path | None,
    scenario: Path | None,
    data: Path | None,
) -> None:
    """Write an ENTSO-E document, or an output topic as CSV or Excel.

    WHAT is A85 (imbalance prices), A86 (imbalance volumes), A84 (prices of activated energy), A44 (day-ahead
    prices) or a topic such as `transactions`. With no time given, it is all that has been published.
    """
    if what in DOCUMENTS and file_format:
        raise click.UsageError(f"{what} is an XML document; --format is for topics")
    span = _span(day, month, start, end, day_zone(what))

    async def export() -> Export:
        async with open_source(data, scenario) as source:
            if what in DOCUMENTS:
                return await export_document(source, what, span, basis, zone)
            xlsx = table_format(file_format, output) == "xlsx"
            return await export_table(source, what, span, xlsx=xlsx, romanian=locale == "ro")

    write_out(run_against_platform(export()).data, output)


def _span(day: str | None, month: datetime | None, start: str | None, end: str | None, zone: ZoneInfo) -> Span:
    if bool(day) + bool(month) + bool(start or end) > 1:
        raise click.UsageError("give only one of --day, --month, or --from and --to")
    if day:
        return day_span(_moment(day, zone).astimezone(zone).date(), zone)
    if month:
        return month_span(f"{_moment(f'{month:%Y-%m}-01', zone).astimezone(zone):%Y-%m}", zone)
    span = _moment(start, zone) if start else ALL_TIME[0], _moment(end, zone) if end else ALL_TIME[1]
    if span[1] <= span[0]:
        raise click.UsageError("--to must be after --from: a range holds its start and not its end")
    return span


def _moment(text: str, zone: ZoneInfo) -> datetime:
    if text == "today":
        return local(datetime.now(zone).date(), zone=zone)
    try:
        moment = parse_stamp(text) if len(text) > 10 else local(DAY.convert(text, None, None).date(), zone=zone)
        if EARLIEST <= moment <= LATEST:
            return moment
    except (ValueError, OverflowError, click.BadParameter):
        pass
    raise click.UsageError(f"{text!r} is not a day or a time with its offset, such as 2026-05-04 or 2026-05-04T10:00Z")
