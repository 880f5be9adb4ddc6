"""A real Prometheus, with our configuration and rules, scraping real roles."""

import json
import re
import urllib.request
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlencode

import pytest
import yaml

from infra.embedded.ports import LOOPBACK, remembered_ports
from infra.embedded.processes.child import Child
from tests.support.platform import Platform, eventually
from tests.support.tools import prometheus

MONITORING = Path(__file__).parents[3] / "ops" / "monitoring"
PANELS = json.loads((MONITORING / "grafana" / "dashboards" / "cumpana.json").read_text())["panels"]
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
STRANGERS_OFFER = b"""{"type": "offer", "id": "o-1", "participant": "ALFA", "unit": "A1", "direction": "up",
    "start": "2026-05-04T10:00:00Z", "pairs": [{"price": "310.50", "mw": 5}]}"""
# These need an interval to end, a server to fail, or a transaction to hang.
MAY_BE_EMPTY = r"estimate_overdue_seconds|outages_total|open_transaction_seconds\) > 0"


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with Platform(tmp_path_factory.mktemp("monitored"), "live") as running:
        yield running


@pytest.fixture(scope="module")
def ask(platform):
    """Asks Prometheus' API. Only the targets and the pace differ from ops/monitoring/prometheus.yml."""
    configuration = yaml.safe_load((MONITORING / "prometheus.yml").read_text())
    configuration["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    configuration["rule_files"] = [str(MONITORING / name) for name in configuration["rule_files"]]
    for job in configuration["scrape_configs"]:
        [role] = job.pop("dns_sd_configs")[0]["names"]
        job["static_configs"] = [{"targets": [platform.roles[role].url.removeprefix("http://")]}]
    folder = platform.data / "prometheus"
    folder.mkdir()
    (folder / "prometheus.yml").write_text(yaml.safe_dump(configuration))
    address = f"{LOOPBACK}:{remembered_ports(folder / 'ports.json', ['web'])['web']}"
    options = {"config.file": folder / "prometheus.yml", "storage.tsdb.path": folder, "web.listen-address": address}
    server = Child("Prometheus", [prometheus(), *(f"--{k}={v}" for k, v in options.items())], folder / "log")

    def answer(route, **parameters):
        with DIRECT.open(f"http://{address}/api/v1/{route}?{urlencode(parameters)}", timeout=60) as response:
            return json.load(response)["data"]

    def scrapes_every_role():
        assert server.alive, server.log.read_text()
        with suppress(OSError):
            return len(answer("query", query="cumpana_ready == 1")["result"]) == len(platform.roles)

    server.start()
    try:
        eventually(scrapes_every_role)
        yield answer
    finally:
        server.kill()


def firing(ask):
    return [alert for alert in ask("alerts")["alerts"] if alert["state"] == "firing"]


def test_a_sound_platform_raises_no_alert_and_an_unreadable_record_does(platform, ask):
    def health():
        return {rule["health"] for group in ask("rules")["groups"] for rule in group["rules"]}

    eventually(lambda: health() == {"ok"} and ask("query", query="cumpana_dead_letters_total")["result"])
    assert firing(ask) == []
    producer = platform.producer()
    producer.produce("offers", b"no JSON")
    producer.flush()
    [alert] = eventually(lambda: firing(ask))
    assert alert["labels"] == {"alertname": "DeadLetters", "severity": "warning", "topic": "offers"}
    assert alert["annotations"] == {"summary": "Records on offers could not be read."}
    assert health() == {"ok"}


def test_every_query_of_the_dashboard_runs_and_finds_its_series(platform, ask):
    queries = [target["expr"].replace("$__rate_interval", "1m") for panel in PANELS for target in panel["targets"]]
    producer = platform.producer()

    def empty():
        producer.produce("offers", b"no JSON")
        producer.produce("offers", STRANGERS_OFFER)
        producer.flush()
        DIRECT.open(f"{platform.settings.http}/api/status").close()
        return [
            query for query in queries if not (ask("query", query=query)["result"] or re.search(MAY_BE_EMPTY, query))
        ]

    with suppress(AssertionError):
        eventually(lambda: not empty())
    assert empty() == []
