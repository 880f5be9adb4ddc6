"""A child process that cannot outlive its parent.

Each child shares a process group with a guard: a shell that reads a pipe which only the parent holds open. However the
parent ends, the pipe closes and the guard kills the group. Unlike Linux's parent-death signal, this works on macOS, is
not tied to the thread that started the child, and reaches grandchildren. The group is not the terminal's foreground
group, so Ctrl-C reaches the parent alone.
"""

import os
import signal
import subprocess
import threading
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

import psutil

from infra.embedded.processes.rotation import RotatedLog

_GUARD = 'trap "" HUP INT QUIT TERM; read _; kill -s "$1" 0; sleep 1; kill -s KILL 0'

_lifelines: set[int] = set()


def _drop_lifelines() -> None:
    """A forked copy of the parent must not keep the parent's children alive."""
    while _lifelines:
        os.close(_lifelines.pop())


os.register_at_fork(after_in_child=_drop_lifelines)


@dataclass(eq=False, repr=False)  # `env` may hold passwords
class Child:
    """A program that can be started, stopped and started again.

    Its output is appended to `log`, which is rotated, or goes where the parent's does. `env` is its whole environment,
    as in `subprocess`. If the parent dies, it gets `orphan_signal` at once and SIGKILL a second later.
    """

    name: str
    argv: Sequence[str | Path]
    log: Path | None
    env: Mapping[str, str] | None = None
    stop_signal: signal.Signals = signal.SIGTERM
    _: KW_ONLY
    stop_timeout_s: float = 20
    orphan_signal: signal.Signals = signal.SIGKILL
    cwd: Path | None = None

    def __post_init__(self) -> None:
        self._rotated = None if self.log is None else RotatedLog(self.log)
        self._process: subprocess.Popen[bytes] | None = None
        self._guard: tuple[subprocess.Popen[bytes], int] | None = None
        self._changing = threading.RLock()

    @property
    def log_offset(self) -> int:
        """Where the output of the latest start begins in the log; 0 once that has been rotated."""
        return self._rotated.offset if self._rotated else 0

    def output(self) -> bytes:
        """What it has logged since its latest start, with what has been rotated."""
        return self._rotated.since_start() if self._rotated else b""

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def pid(self) -> int:
        """The process id of the program itself, from its latest start."""
        if self._process is None:
            raise RuntimeError(f"{self.name} has not been started")
        return self._process.pid

    @property
    def returncode(self) -> int | None:
        return None if self._process is None else self._process.poll()

    def start(self) -> None:
        """Start the program, unless it is running."""
        with self._changing, ExitStack() as files:
            if self.alive:
                return
            self.kill()
            output = None
            if self._rotated:
                self._rotated.begin()
                output = files.enter_context(self._rotated.path.open("ab"))
            try:
                self._process = subprocess.Popen(
                    self.argv,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    env=self.env,
                    cwd=self.cwd,
                    process_group=self._start_guard(),
                )
            except BaseException:
                self.kill()
                raise

    def wait(self, timeout_s: float | None = None) -> int | None:
        """The exit status, or None if the program still runs when the time is up."""
        if self._process is not None:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(timeout_s)
        return self.returncode

    def stop(self) -> None:
        """Ask the program to stop, then kill whatever is left of it."""
        try:
            if self._process is not None:
                self._process.send_signal(self.stop_signal)
                # A frozen process would not see the request.
                self._process.send_signal(signal.SIGCONT)
                self.wait(self.stop_timeout_s)
        finally:
            self.kill()

    def kill(self) -> None:
        """SIGKILL the program and all its descendants."""
        with self._changing:
            if self.alive:
                self._kill_tree()
            if self._guard is not None:
                (guard, lifeline), self._guard = self._guard, None
                # The guard is not yet reaped, so the group's id cannot have been reused.
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(guard.pid, signal.SIGKILL)
                _lifelines.discard(lifeline)
                os.close(lifeline)
                guard.wait()
            if self._rotated:
                self._rotated.end()
            self.wait()

    def _kill_tree(self) -> None:
        """Descendants may have left the process group, as PostgreSQL's do."""
        with suppress(psutil.NoSuchProcess):
            root = psutil.Process(self.pid)
            # Frozen, it starts no new process while the others are listed.
            root.suspend()
            for process in [*root.children(recursive=True), root]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()

    def _start_guard(self) -> int:
        """Return the new process group. It comes first so that the program is never unguarded."""
        watched, lifeline = os.pipe()
        try:
            guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, "guard", self.orphan_signal.name.removeprefix("SIG")],
                stdin=watched,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env={"PATH": os.environ.get("PATH", "") + os.pathsep + os.defpath},
                cwd="/",
                process_group=0,
            )
        except BaseException:
            os.close(lifeline)
            raise
        finally:
            os.close(watched)
        _lifelines.add(lifeline)
        self._guard = guard, lifeline
        return guard.pid
