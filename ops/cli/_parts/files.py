"""What the commands for users' files share."""

import sys
from pathlib import Path

import click

from infra.formats.context import LOCALES
from schemas.errors import UserError

DAY = click.DateTime(["%Y-%m-%d", "%d.%m.%Y"])
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)

locale_option = click.option(
    "--locale",
    type=click.Choice(LOCALES, case_sensitive=False),
    help="How to read 1,000 and 04/05/2026, where the table itself does not show it.",
)
output_option = click.option(
    "--output", "-o", type=click.Path(dir_okay=False, path_type=Path), help="Write to this file, not standard output."
)


def table_format(chosen: str | None, output: Path | None) -> str:
    return chosen or ("xlsx" if output and output.suffix.lower() == ".xlsx" else "csv")


def write_out(data: bytes, output: Path | None) -> None:
    if output:
        try:
            output.write_bytes(data)
        except OSError as error:
            raise UserError(f"cannot write {output}: {error.strerror}") from None
    elif data.startswith(b"PK") and sys.stdout.isatty():
        raise UserError("a workbook cannot be shown on a terminal: give --output FILE.xlsx")
    else:
        sys.stdout.buffer.write(data)
