"""Who PostgreSQL runs as. It refuses root, yet must reach folders that perhaps only root may enter."""

import os
import pwd
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from infra.embedded.errors import ServerError

# Tried in order; shed_root.py carries them out. None adds a user or changes a parent folder.
WAYS = ("namespace", "plain", "read-search", "override") if sys.platform == "linux" else ("plain",)


@dataclass(frozen=True)
class Account:
    owner_uid: int
    """Who must own the server's files, as this process sees them."""
    launcher: tuple[str, ...] = ()
    """What goes before a command to run it under this account."""

    def adopt(self, folder: Path) -> None:
        """Hand over a folder, which an earlier start may have made under another account."""
        if os.geteuid() == 0 and folder.stat().st_uid != self.owner_uid:
            # The folder itself comes last, so that an interrupted handover is taken up again.
            for path in [*folder.rglob("*"), folder]:
                os.chown(path, self.owner_uid, -1, follow_symlinks=False)


def account_for(postgres: Path, data: Path) -> Account:
    """The first account that can run the program and enter the data folder."""
    if os.geteuid() != 0:
        return Account(os.geteuid())
    advice = "PostgreSQL does not run as root, so start Cumpana as an ordinary user."
    try:
        nobody = pwd.getpwnam("nobody")
    except KeyError:
        raise ServerError(f"{advice} This system has no user 'nobody' to run it as.") from None
    script = str(Path(__file__).with_name("shed_root.py"))
    trial = ("/bin/sh", "-c", 'cd "$1" && "$2" --version', "sh", str(data), str(postgres))
    refusals = []
    for way in WAYS:
        launcher = (sys.executable, "-I", "-S", script, way, str(nobody.pw_uid), str(nobody.pw_gid))
        result = subprocess.run([*launcher, *trial], capture_output=True, text=True, errors="replace", cwd="/")
        if result.returncode == 0:
            return Account(0 if way == "namespace" else nobody.pw_uid, launcher)
        refusals.append(f"\n  {way}: {result.stderr.strip()}")
    raise ServerError(f"{advice} Every way to run it as 'nobody' failed:{''.join(refusals)}")
