"""The name under which this code's results are recorded."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import handlers
import schemas


@cache
def release() -> str:
    """The version, and a digest of the rules' source, so that no rule can change under an unchanged name."""
    digest = hashlib.sha256()
    for package in (schemas, handlers):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{version('cumpana')}+{digest.hexdigest()[:8]}"
