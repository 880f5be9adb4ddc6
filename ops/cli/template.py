"""`cumpana template`."""

from pathlib import Path

import click

from infra.formats.out.templates import TEMPLATES, template
from ops.cli._parts.files import output_option, table_format, write_out


@click.command()
@click.argument("name", type=click.Choice(TEMPLATES))
@click.option("--format", "file_format", type=click.Choice(["csv", "xlsx"]), help="By default, as --output ends.")
@click.option("--locale", type=click.Choice(["en", "ro"]), default="en", help="The language of the headers.")
@output_option
def command(name: str, file_format: str | None, locale: str, output: Path | None) -> None:
    """Write a table to fill in and send. Its rows are examples, to be replaced."""
    write_out(template(name, xlsx=table_format(file_format, output) == "xlsx", romanian=locale == "ro"), output)
