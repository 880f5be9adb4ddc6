"""The earlier release that the drill upgrades from."""

import os
import subprocess
import sys
from pathlib import Path

import ops
from schemas.errors import UserError

COMMIT = "78500b6f741690bf9b9177590ecf17f83b14ad15"  # release 0.1.0
_PACKAGES = ("schemas", "handlers", "infra", "streams", "ops")
_WAYS = "Give --upgrade-from a git checkout with that commit or an installed `cumpana`, or pass --no-upgrade."


def earlier_program(source: Path | None, scratch: Path) -> tuple[str, ...]:
    """Its `cumpana` command. `source` is that program, or a checkout: by default, the one that this code is in."""
    source = (source or Path(ops.__file__).parents[1]).absolute()
    if source.is_dir():
        _extract(source, scratch)
        return ("env", f"PYTHONPATH={scratch}", sys.executable, "-P", "-m", "ops")
    program = ("env", "-u", "PYTHONPATH", str(source))
    if not os.access(source, os.X_OK) or _fails(*program, "run", "--help"):
        raise UserError(f"{source} is not a `cumpana` that runs. {_WAYS}")
    return program


def _extract(checkout: Path, folder: Path) -> None:
    archive = folder / "release.tar"
    folder.mkdir(parents=True)
    why = _fails("git", "-C", checkout, "archive", f"--output={archive}", COMMIT, *_PACKAGES)
    if why := why or _fails("tar", "-xf", archive, "-C", folder):
        raise UserError(f"cannot take release 0.1.0, commit {COMMIT[:10]}, from {checkout}: {why}. {_WAYS}")


def _fails(*command: str | Path) -> str | None:
    """Why, if it does."""
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL)
    except OSError as error:
        return str(error)
    return (done.stderr.strip().partition("\n")[0] or f"status {done.returncode}") if done.returncode else None
