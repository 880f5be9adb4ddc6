import os
import signal
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

from infra.embedded.child import Child
from tests.embedded.processes import survivors


def first_line(log: Path) -> str:
    while not log.read_text().endswith("\n"):
        time.sleep(0.01)
    return log.read_text().strip()


def test_child_outlives_the_thread_that_started_it_and_is_out_of_reach_of_ctrl_c() -> None:
    child = Child("sleeper", ["sleep", "600"], None)
    thread = threading.Thread(target=child.start)
    thread.start()
    thread.join()
    assert child.wait(0.2) is None
    assert psutil.Process(child.pid).name() == "sleep"
    assert os.getpgid(child.pid) != os.getpgrp()
    child.stop()
    assert child.returncode == -signal.SIGTERM


def test_child_that_ignores_the_stop_signal_is_killed(tmp_path: Path) -> None:
    child = Child("deaf", ["sh", "-c", "trap '' TERM; echo deaf; sleep 600"], tmp_path / "log", stop_timeout_s=0.1)
    child.start()
    first_line(tmp_path / "log")
    child.stop()
    assert child.returncode == -signal.SIGKILL


def test_kill_reaches_a_descendant_that_left_the_process_group(tmp_path: Path) -> None:
    code = "import subprocess as s; p = s.Popen(['sleep', '600'], process_group=0); print(p.pid, flush=True); p.wait()"
    child = Child("tree", [sys.executable, "-c", code], tmp_path / "log")
    child.start()
    descendant = psutil.Process(int(first_line(tmp_path / "log")))
    child.kill()
    assert survivors([descendant]) == []


def test_missing_program_leaves_no_guard_behind() -> None:
    before = psutil.Process().children()
    with pytest.raises(FileNotFoundError):
        Child("missing", ["/no/such/program"], None).start()
    assert psutil.Process().children() == before
