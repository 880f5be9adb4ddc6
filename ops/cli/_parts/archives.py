"""How a command finds the archives' files."""

import os
from pathlib import Path

import click

archive_option = click.option(
    "--archive",
    type=click.Path(file_okay=False, path_type=Path),
    envvar="CUMPANA_ARCHIVE",
    help="The folder of the archives, or CUMPANA_ARCHIVE. By default, `archive` in the data folder.",
)


def archive_folders(archive: Path | None, data: Path | None) -> list[Path]:
    """Where a file is looked for, before the place where it was written."""
    if data is None and not os.environ.get("CUMPANA_KAFKA") and (folder := os.environ.get("CUMPANA_DATA")):
        data = Path(folder)
    return [archive] if archive else [data / "archive"] if data else []
