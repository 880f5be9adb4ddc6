"""The private folder of PostgreSQL's socket. Being able to enter it is what lets a client in."""

import hashlib
import os
import re
import stat
import tempfile
from pathlib import Path

from infra.embedded.processes.account import Account

# A socket's whole path has at most 103 bytes on macOS, and clients disagree on how to quote unusual characters.
_USABLE = re.compile(r"[A-Za-z0-9_./-]{1,88}")


def make_socket_folder(data: Path, account: Account) -> Path:
    """The same folder at every start: in DATA if that path will do, otherwise in /tmp."""
    folder = data / "socket"
    if not _USABLE.fullmatch(str(folder)):
        folder = Path("/tmp", f"cumpana-{os.geteuid()}-{hashlib.sha256(bytes(data)).hexdigest()[:16]}")
    try:
        folder.mkdir(mode=0o700)
    except FileExistsError:
        found = folder.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid not in (os.geteuid(), account.owner_uid):
            folder = Path(tempfile.mkdtemp(prefix="cumpana-", dir="/tmp"))
    folder.chmod(0o700)
    account.adopt(folder)
    return folder
