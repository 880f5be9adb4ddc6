import time
from contextlib import suppress

import psutil


def survivors(processes: list[psutil.Process]) -> list[psutil.Process]:
    """Those that still run after ample time to end. A zombie has ended: it only waits for init."""
    deadline = time.monotonic() + 30
    while (left := [process for process in processes if _runs(process)]) and time.monotonic() < deadline:
        time.sleep(0.02)
    return left


def listening(processes: list[psutil.Process]) -> list[str]:
    """The address of each listening TCP socket. A PostgreSQL backend may end at any moment."""
    addresses = []
    for process in processes:
        with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
            addresses += [s.laddr.ip for s in process.net_connections("tcp") if s.status == psutil.CONN_LISTEN]
    return addresses


def _runs(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
