"""This machine's clock as it stood when the process began, and the time since. Setting the clock does not move it."""

import time

# On Linux the other does not count while the machine sleeps.
_ELAPSED = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
_ORIGIN = time.time() - time.clock_gettime(_ELAPSED)


def steady_ms() -> int:
    return int((_ORIGIN + time.clock_gettime(_ELAPSED)) * 1000)
