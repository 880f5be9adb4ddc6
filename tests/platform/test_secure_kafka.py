"""The roles against a user's own servers: a Kafka that requires TLS and SASL."""

import ipaddress
import json
import os
import subprocess
import sys
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from infra.embedded.child import Child
from infra.embedded.ports import remembered_ports
from infra.embedded.servers import KafkaServer, PostgresServer
from tests.support.platform import cumpana, eventually
from tests.support.scenario import INTERVAL, Scenario


def write_certificate(folder):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test broker")])
    now = datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(days=1), now + timedelta(days=1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False)
        .sign(key, hashes.SHA256())
        .public_bytes(serialization.Encoding.PEM)
    )
    private = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (folder / "ca.pem").write_bytes(certificate)
    (folder / "broker.pem").write_bytes(private + certificate)


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secure")
    write_certificate(folder)
    address = f"127.0.0.1:{remembered_ports(folder / 'port.json', ['secure'])['secure']}"
    login = "org.apache.kafka.common.security.plain.PlainLoginModule"
    kafka = KafkaServer(
        folder,
        settings={
            "listeners": f"SECURE://{address}",
            "advertised.listeners": f"SECURE://{address}",
            "listener.security.protocol.map": "SECURE:SASL_SSL",
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.secure.plain.sasl.jaas.config": f'{login} required user_market="sesame";',
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": str(folder / "broker.pem"),
        },
    )
    postgres = PostgresServer(folder)
    with ExitStack() as servers:
        for server in (kafka, postgres):
            servers.callback(server.stop)
            server.start()
        yield os.environ | {
            "CUMPANA_KAFKA": address,
            "CUMPANA_POSTGRES": postgres.dsn,
            "CUMPANA_CLOCK": "replay",
            "CUMPANA_KAFKA_SECURITY_PROTOCOL": "SASL_SSL",
            "CUMPANA_KAFKA_CA_FILE": str(folder / "ca.pem"),
            "CUMPANA_KAFKA_USERNAME": "market",
            "CUMPANA_KAFKA_PASSWORD": "sesame",
        }


def test_a_price_comes_through_tls_and_sasl(environment, tmp_path):
    scenario = Scenario().participant("X").unit("A").notify("A", 100).offer("A", "up", (400, 20))
    scenario.at("09:55").activate("d1", "up", 10).tick("10:15")
    (tmp_path / "day.jsonl").write_bytes(b"".join(scenario.lines))

    def estimates():
        lines = cumpana("tail", "imbalance-prices", "--exit", env=environment, check=False).stdout.splitlines()
        values = [json.loads(line)["value"] for line in lines]
        return [value["price"] for value in values if (value["interval"], value["status"]) == (INTERVAL, "estimated")]

    with ExitStack() as roles:
        # Both at once, on an empty database and a Kafka with no topics.
        for name in ("sequencer", "worker"):
            role = Child(name, [sys.executable, "-m", "ops", "run", name], tmp_path / f"{name}.log", environment)
            roles.callback(role.stop)
            role.start()
        eventually(lambda: b'"assigned"' in (tmp_path / "worker.log").read_bytes())
        cumpana("send", tmp_path / "day.jsonl", env=environment)
        assert eventually(estimates) == ["400.000"]


@pytest.mark.parametrize("wrong", [{"CUMPANA_KAFKA_PASSWORD": "guess"}, {"CUMPANA_KAFKA_CA_FILE": ""}])
def test_a_wrong_password_or_an_untrusted_broker_is_a_clear_error(environment, wrong):
    command = [sys.executable, "-m", "ops", "tail", "acks", "--exit"]
    done = subprocess.run(command, env=environment | wrong, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: Kafka failed")
    assert ("Invalid username or password" if "guess" in wrong.values() else "certificate") in done.stderr
