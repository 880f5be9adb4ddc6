"""Freezes a process with all its descendants, as a paused machine would."""

import signal
import time
from contextlib import suppress

import psutil

from infra.embedded.processes.child import Child

# Descendants may have left the process group that a `Child`'s guard kills, as PostgreSQL's do. Frozen, they would never
# notice that their parent has gone. So a shell freezes them, and wakes them if this process dies.
_HOLD = 'exec >&- 2>&-; trap \'kill -s CONT "$@"; exit\' TERM; kill -s STOP "$@"; while :; do sleep 3600 & wait; done'
_STILL = (psutil.STATUS_STOPPED, psutil.STATUS_ZOMBIE)


class Freeze:
    """Lasts from when it is made until `end`."""

    def __init__(self, pid: int) -> None:
        root = psutil.Process(pid)
        # Frozen, it starts no new process while the others are listed.
        root.suspend()
        _until_still(root)
        self._processes = [*root.children(recursive=True), root]
        pids = [str(process.pid) for process in self._processes]
        command = ["/bin/sh", "-c", _HOLD, "freeze", *pids]
        self._holder = Child("freeze", command, None, orphan_signal=signal.SIGTERM)
        self._holder.start()
        for process in self._processes:
            _until_still(process)

    def end(self) -> None:
        for process in self._processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()
        self._holder.kill()


def _until_still(process: psutil.Process) -> None:
    with suppress(psutil.NoSuchProcess):
        while process.status() not in _STILL:
            time.sleep(0.002)
