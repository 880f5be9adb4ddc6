import os
import signal
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

from infra.embedded.processes import rotation
from infra.embedded.processes.child import Child
from schemas.errors import UserError
from tests.infra.embedded.processes import survivors
from tests.support.platform import eventually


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


def test_a_log_is_rotated_while_its_child_runs_and_only_so_many_copies_are_kept(tmp_path: Path, monkeypatch) -> None:
    monkeypatch.setenv("CUMPANA_LOG_MB", "1")
    monkeypatch.setattr(rotation, "_LOOK_SECONDS", 0.01)
    log = tmp_path / "role.log"
    log.write_text("an earlier start\n")
    # Each burst fills the log, and the next waits until it has been emptied.
    code = """if True:
        import os, sys, time
        for burst in range(int(sys.argv[1])):
            os.write(1, b"%d" % burst * 1_000_000)
            while os.fstat(1).st_size:
                time.sleep(0.01)
        print("done", flush=True)
        time.sleep(600)"""
    child = Child("chatty", [sys.executable, "-c", code, "2"], log)
    child.start()
    eventually(lambda: log.read_bytes() == b"done\n")
    assert child.alive
    assert (child.log_offset, child.output()) == (0, b"0" * 1_000_000 + b"1" * 1_000_000 + b"done\n")
    child.stop()

    child.argv = [sys.executable, "-c", code, "6"]
    child.start()
    eventually(lambda: child.output().endswith(b"5done\n"))
    child.stop()
    ends = {file.name: file.read_bytes()[-1:] for file in tmp_path.iterdir()}
    assert ends == {"role.log": b"\n", "role.log.1": b"5", "role.log.2": b"4", "role.log.3": b"3", "role.log.4": b"2"}


def test_a_full_log_is_rotated_at_a_start_unless_that_is_turned_off(tmp_path: Path, monkeypatch) -> None:
    log = tmp_path / "role.log"
    log.write_bytes(b"x" * 20_000_000)
    child = Child("brief", ["echo", "hello"], log)
    monkeypatch.setenv("CUMPANA_LOG_MB", "many")
    with pytest.raises(UserError, match="CUMPANA_LOG_MB is 'many'"):
        child.start()
    for limit, offset in (("0", 20_000_000), ("", 0)):
        monkeypatch.setenv("CUMPANA_LOG_MB", limit)
        child.start()
        child.wait()
        assert (child.log_offset, child.output()) == (offset, b"hello\n")
    child.stop()
    assert (tmp_path / "role.log.1").stat().st_size == 20_000_006
