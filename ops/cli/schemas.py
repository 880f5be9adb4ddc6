"""`cumpana schemas`."""

from pathlib import Path

import click

from ops.contracts.documents import contract_files
from ops.contracts.topics_page import topics_page
from schemas.errors import UserError


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default="docs")
@click.option("--check", is_flag=True, help="Write nothing, and fail if a file is out of date.")
def command(folder: Path, check: bool) -> None:
    """Write each topic's JSON Schema, the AsyncAPI document and topics.md into FOLDER (docs)."""
    wanted = {folder / "contracts" / name: text for name, text in contract_files().items()}
    wanted[folder / "topics.md"] = topics_page()
    try:
        stale = [path for path, text in wanted.items() if not path.is_file() or path.read_bytes() != text.encode()]
        left_over = sorted(set((folder / "contracts" / "topics").glob("*.json")) - wanted.keys())
        if check and stale:
            raise UserError(f"out of date: {', '.join(map(str, stale))}; run `cumpana schemas {folder}`")
        for path in stale:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(wanted[path].encode())
            click.echo(f"Wrote {path}")
    except OSError as error:
        raise UserError(f"cannot write {error.filename}: {error.strerror}") from None
    if left_over:
        raise UserError(f"these describe no topic: {', '.join(map(str, left_over))}; remove them")
