import json
import re
import subprocess
from pathlib import Path

import yaml
from prometheus_client.metrics import MetricWrapperBase

import infra.metrics
import streams.gateway.metrics
from tests.support.tools import promtool

ROOT = Path(__file__).parents[3]
MONITORING = ROOT / "ops" / "monitoring"
CASES = Path(__file__).with_name("alerts_test.yml")

RULES = [rule for group in yaml.safe_load((MONITORING / "alerts.yml").read_text())["groups"] for rule in group["rules"]]
ALERTS = {rule["alert"]: rule["labels"]["severity"] for rule in RULES if "alert" in rule}
PANELS = json.loads((MONITORING / "grafana" / "dashboards" / "cumpana.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel["targets"]]

SUFFIXES = {"counter": ["_total"], "gauge": [""], "histogram": ["_bucket", "_count", "_sum"]}


def assert_promtool_accepts(*arguments):
    done = subprocess.run([promtool(), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_prometheus_accepts_its_configuration():
    assert_promtool_accepts("check", "config", MONITORING / "prometheus.yml")


def test_alerts_fire_when_they_should_and_only_then():
    assert_promtool_accepts("test", "rules", CASES)


def test_every_alert_is_tested_firing_and_silent():
    checks = [check for case in yaml.safe_load(CASES.read_text())["tests"] for check in case["alert_rule_test"]]
    tested = {(check["alertname"], "exp_alerts" in check) for check in checks}
    assert tested == {(alert, fires) for alert in ALERTS for fires in (True, False)}


def test_every_alert_has_its_line_in_the_runbook():
    lines = re.findall(r"^\| `(\w+)` \| (critical|warning) \|", (ROOT / "docs" / "runbook.md").read_text(), re.M)
    assert dict(lines) == ALERTS


def test_grafana_queries_are_valid(tmp_path):
    rules = [{"record": f"q{n}", "expr": query.replace("$__rate_interval", "1m")} for n, query in enumerate(QUERIES)]
    (tmp_path / "queries.yml").write_text(yaml.safe_dump({"groups": [{"name": "grafana", "rules": rules}]}))
    assert_promtool_accepts("check", "rules", tmp_path / "queries.yml")


def test_alerts_and_panels_read_only_what_the_roles_export():
    exported = {
        family.name + suffix
        for module in (infra.metrics, streams.gateway.metrics)
        for metric in vars(module).values()
        if isinstance(metric, MetricWrapperBase)
        for family in metric.describe()
        for suffix in SUFFIXES[family.type]
    }
    recorded = {rule["record"] for rule in RULES if "record" in rule}
    read = set(re.findall(r"cumpana[_:]\w+", " ".join([*QUERIES, *(rule["expr"] for rule in RULES)])))
    assert read
    assert read <= exported | recorded
