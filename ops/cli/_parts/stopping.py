"""Makes SIGTERM, a closed terminal and Ctrl-C all stop a command in good order."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextmanager
def until_stopped() -> Iterator[None]:
    def stop(number: int, frame: object) -> None:
        # A second signal must not cut the cleaning up short.
        for each in _SIGNALS:
            signal.signal(each, signal.SIG_IGN)
        raise KeyboardInterrupt

    for each in _SIGNALS:
        # Under nohup, a closed terminal is meant to be ignored.
        if each != signal.SIGHUP or signal.getsignal(each) != signal.SIG_IGN:
            signal.signal(each, stop)
    with suppress(KeyboardInterrupt):
        yield
