"""What can be checked of the Dockerfile and the Compose file with no Docker engine."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml

from infra.settings import Settings, host_and_port
from ops.cli.run import command as run_command
from ops.local import ALL_ROLES

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "ops/compose.yaml").read_text())
SERVICES = COMPOSE["services"]


def test_the_image_copies_all_that_the_wheel_is_built_from():
    copied = {
        source
        for line in re.findall(r"^COPY (?!--from)(.*)", (ROOT / "ops/Dockerfile").read_text(), re.MULTILINE)
        for source in line.split()[:-1]
    }
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert copied == {*packages, project["project"]["readme"], "pyproject.toml", "requirements.lock"}
    assert all((ROOT / source).exists() for source in copied)


@pytest.mark.parametrize("role", ALL_ROLES)
def test_a_role_finds_the_servers_and_listens_where_prometheus_looks(role, monkeypatch):
    service = SERVICES[role]
    for name, value in service["environment"].items():
        monkeypatch.setenv(name, re.sub(r"\$\{\w+:-(\w+)}", r"\1", value))
    settings = Settings.find()
    jobs = yaml.safe_load((ROOT / "ops/monitoring/prometheus.yml").read_text())["scrape_configs"]
    scraped = {target["names"][0]: target["port"] for job in jobs for target in job["dns_sd_configs"]}

    assert service["command"][0] == "run"
    assert run_command.make_context("run", service["command"][1:]).params["role"] == role
    assert f"//{settings.kafka}" in SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    assert host_and_port(settings.metrics or settings.http) == ("0.0.0.0", scraped[role])


def test_mounts_exist_and_only_loopback_ports_are_published():
    for service in SERVICES.values():
        for source in (volume.partition(":")[0] for volume in service.get("volumes", [])):
            assert (ROOT / "ops" / source).exists() if source.startswith(".") else source in COMPOSE["volumes"]
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
