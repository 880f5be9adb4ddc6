"""The programs that benchmarks compare with. Each set gets an environment of its own, and runs as a subprocess."""

import fcntl
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from platformdirs import user_cache_path

from schemas.errors import UserError

ASSUME = "assume-framework==0.6.0"
NEMPY = "nempy==3.0.3"


class PeerUnavailable(UserError):
    """A peer could not be installed or run. A benchmark reports its figure as not run."""


def peer_python(*packages: str) -> Path:
    """The interpreter of an environment that holds these packages. The first call installs them."""
    name = re.sub(r"[^a-z0-9.]+", "-", " ".join(sorted(packages)).lower())
    home = user_cache_path("cumpana") / "peers" / f"{name}-py{sys.version_info.major}.{sys.version_info.minor}"
    python, complete = home / "bin" / "python", home / "complete"
    home.parent.mkdir(parents=True, exist_ok=True)
    with (home.parent / f"{home.name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (complete.exists() and python.exists()):
            print(f"Installing {', '.join(packages)} into {home}, for benchmarks only", file=sys.stderr)
            shutil.rmtree(home, ignore_errors=True)
            install = [str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
            for command in ([sys.executable, "-m", "venv", str(home)], [*install, *packages]):
                _run(command, f"installing {', '.join(packages)}")
            complete.touch()
    return python


def ask_peer(python: Path, script: Path, question: object) -> Any:
    """Run a script that reads JSON on its standard input and prints JSON as its last line."""
    # Isolated, so that it sees neither this project nor its own folder; and some peers write logs where they run.
    with TemporaryDirectory() as folder:
        printed = _run([str(python), "-I", str(script)], script.name, json.dumps(question), folder)
    return json.loads(printed.splitlines()[-1])


def _run(command: list[str], what: str, given: str = "", folder: str | None = None) -> str:
    done = subprocess.run(command, input=given, capture_output=True, text=True, cwd=folder, check=False)
    if done.returncode:
        raise PeerUnavailable(f"{what} failed: {done.stderr.strip()[-500:]}")
    return done.stdout
