import time

import psutil


def survivors(processes: list[psutil.Process]) -> list[psutil.Process]:
    """Those that still run after ample time to end. A zombie has ended: it only waits for init."""
    deadline = time.monotonic() + 30
    while (left := [process for process in processes if _runs(process)]) and time.monotonic() < deadline:
        time.sleep(0.02)
    return left


def _runs(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
