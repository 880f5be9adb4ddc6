import json
import signal
import subprocess
import sys
import urllib.request
from contextlib import contextmanager

import psutil

from tests.infra.embedded.processes import listening, survivors
from tests.support.platform import cumpana, eventually
from tests.support.scenario import Scenario


@contextmanager
def up(data, *options):
    process = subprocess.Popen([sys.executable, "-m", "ops", "up", "--data", data, *options], stderr=subprocess.PIPE)
    try:
        assert any(line.startswith(b"Ready") for line in process.stderr)
        yield process, json.loads((data / "endpoints.json").read_text())
    finally:
        process.kill()
        process.communicate()


def test_up_stops_whole_carries_on_at_the_same_addresses_and_keeps_its_clock(tmp_path):
    data = tmp_path / "with a space"
    (tmp_path / "day.jsonl").write_bytes(b"".join(Scenario().participant("X", id="kept").tick("08:01").lines))
    with up(data, "--clock", "replay") as (process, first):
        children = psutil.Process(process.pid).children(recursive=True)
        assert set(listening(children)) == {"127.0.0.1"}
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for url in first["roles"].values():
            assert json.load(direct.open(f"{url}/readyz")) == {"status": "ready"}
        cumpana("send", tmp_path / "day.jsonl", "--data", data)
        assert "in use" in cumpana("up", "--data", data, check=False).stderr
        assert (data / "endpoints.json").exists()
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 0
        assert survivors(children) == []
        assert "no platform is running" in cumpana("tail", "acks", "--data", data, check=False).stderr

    with up(data) as (process, second):
        assert second == first
        assert eventually(lambda: cumpana("tail", "acks", "--exit", "--data", data).stdout).count('"kept"') == 1
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        assert survivors(children) == []

    assert "runs on the replay clock" in cumpana("up", "--data", data, "--clock", "live", check=False).stderr


def test_the_demo_prints_every_interval_of_its_day():
    printed = cumpana("demo", "--exit", "--day", "2026-03-29", "--units", "10", "--seconds", "5").stdout
    estimates = [json.loads(line)["value"] for line in printed.splitlines()]
    assert len({estimate["interval"] for estimate in estimates if estimate["price"] is not None}) == 92
