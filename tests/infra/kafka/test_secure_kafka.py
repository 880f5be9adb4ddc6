"""The roles against a user's own servers: a Kafka that requires TLS and SASL, with the ACLs that the manual gives."""

import json
import os
import ssl
import subprocess
import sys
import urllib.request
from contextlib import ExitStack, contextmanager, suppress
from types import SimpleNamespace

import pytest
from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient, ConfigResource

from infra.embedded.ports import remembered_ports
from infra.embedded.processes.child import Child
from infra.embedded.servers import KafkaServer, PostgresServer
from infra.kafka.revocations import REVOCATIONS
from schemas.topics import INPUT_TOPICS, OUTPUTS
from tests.infra.kafka.documented_acls import ANY_ACL, documented_acls, granted_to
from tests.streams.gateway.patient import PATIENT_LIMITS
from tests.support.certificates import new_certificate
from tests.support.platform import cumpana, eventually
from tests.support.scenario import INTERVAL, Scenario

# The roles' account, as one that was set up with no ACL for the topic of revocations.
EARLIER = "earlier"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secure")
    certificate, key = new_certificate()
    (folder / "ca.pem").write_bytes(certificate)
    (folder / "server.pem").write_bytes(key + certificate)
    acls = documented_acls()
    acls += [granted_to(EARLIER, acl) for acl in acls if acl.principal == "User:cumpana" and acl.name != REVOCATIONS]
    users = " ".join(f'user_{name}="sesame"' for name in {acl.principal.removeprefix("User:") for acl in acls})
    address = f"127.0.0.1:{remembered_ports(folder / 'port.json', ['secure'])['secure']}"
    login = "org.apache.kafka.common.security.plain.PlainLoginModule"
    kafka = KafkaServer(
        folder,
        settings={
            "listeners": f"SECURE://{address}",
            "advertised.listeners": f"SECURE://{address}",
            "listener.security.protocol.map": "SECURE:SASL_SSL",
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.secure.plain.sasl.jaas.config": f"{login} required {users};",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": str(folder / "server.pem"),
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "allow.everyone.if.no.acl.found": "false",
            # The broker itself and the administrator, on the listeners that ask for no name.
            "super.users": "User:ANONYMOUS",
        },
    )
    postgres = PostgresServer(folder)
    with ExitStack() as servers:
        for server in (kafka, postgres):
            servers.callback(server.stop)
            server.start()
        admin = AdminClient({"bootstrap.servers": kafka.address, "log_level": 0})
        for created in admin.create_acls(acls).values():
            created.result()
        eventually(lambda: len(admin.describe_acls(ANY_ACL).result()) == len(set(acls)))
        yield SimpleNamespace(folder=folder, address=address, postgres=postgres.dsn, admin=admin)


@pytest.fixture(scope="module")
def environment(cluster):
    return os.environ | {
        "CUMPANA_KAFKA": cluster.address,
        "CUMPANA_POSTGRES": cluster.postgres,
        "CUMPANA_CLOCK": "replay",
        "CUMPANA_KAFKA_SECURITY_PROTOCOL": "SASL_SSL",
        "CUMPANA_KAFKA_CA_FILE": str(cluster.folder / "ca.pem"),
        "CUMPANA_KAFKA_USERNAME": "cumpana",
        "CUMPANA_KAFKA_PASSWORD": "sesame",
    }


@contextmanager
def running(name, log, environment):
    role = Child(name, [sys.executable, "-m", "ops", "run", name], log, environment)
    try:
        role.start()
        yield role
    finally:
        role.stop()


@pytest.fixture(scope="module")
def market(cluster, environment):
    scenario = Scenario().participant("X").unit("A").send("metering_point", code="mA", brp="X", unit="A")
    scenario.notify("A", 100).offer("A", "up", (400, 20)).at("09:55").activate("d1", "up", 10).tick("10:15")
    (cluster.folder / "day.jsonl").write_bytes(b"".join(scenario.lines))
    logs = [cluster.folder / f"{name}.log" for name in ("sequencer", "worker")]
    # Both at once, on an empty database and a Kafka with no topics.
    with running("sequencer", logs[0], environment), running("worker", logs[1], environment):
        eventually(lambda: b'"assigned"' in logs[1].read_bytes())
        cumpana("send", cluster.folder / "day.jsonl", env=environment)
        eventually(lambda: any(value["status"] == "estimated" for value in published(environment, "imbalance-prices")))
        yield
    assert not any(map(was_stopped_by_an_acl, logs))


def was_stopped_by_an_acl(log):
    return any("starting again" in line and "AuthorizationFailed" in line for line in log.read_text().splitlines())


def published(environment, topic):
    lines = cumpana("tail", topic, "--exit", env=environment, check=False).stdout.splitlines()
    return [json.loads(line)["value"] for line in lines]


@contextmanager
def gateway(cluster, environment, log):
    """Serves TLS. Gives a function that calls it with a token."""
    address = f"127.0.0.1:{remembered_ports(log.with_suffix('.json'), ['http'])['http']}"
    own = {"CUMPANA_HTTP": address, "CUMPANA_HTTP_CERT_FILE": str(cluster.folder / "server.pem")}
    own |= {f"CUMPANA_{name.upper()}": str(value) for name, value in PATIENT_LIMITS.items()}
    trust = ssl.create_default_context(cafile=cluster.folder / "ca.pem")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trust))

    def call(path, token="", body=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        with direct.open(urllib.request.Request(f"https://{address}{path}", body, headers)) as answer:
            return json.load(answer)

    def ready():
        with suppress(OSError):
            return call("/readyz")

    with running("gateway", log, environment | own):
        eventually(ready)
        yield call


def account(cluster, name):
    return {
        "bootstrap.servers": cluster.address,
        "security.protocol": "SASL_SSL",
        "ssl.ca.location": str(cluster.folder / "ca.pem"),
        "sasl.mechanism": "PLAIN",
        "sasl.username": name,
        "sasl.password": "sesame",
        "log_level": 0,
    }


def write(cluster, name, topics):
    """The broker's error for a record to each topic, or None."""
    producer, errors = Producer(account(cluster, name)), {}
    for topic in topics:
        producer.produce(topic, b"{}", on_delivery=lambda error, sent: errors.update({sent.topic(): error}))
    assert producer.flush(60) == 0
    return {topic: error and error.code() for topic, error in errors.items()}


def first_read(cluster, name, topic, group=None):
    consumer = Consumer(account(cluster, name) | {"group.id": group or name, "auto.offset.reset": "earliest"})
    try:
        consumer.subscribe([topic])
        return eventually(lambda: consumer.consume(1, 0.5))[0]
    finally:
        consumer.close()


@pytest.mark.usefixtures("market")
def test_a_price_comes_through_tls_and_sasl(cluster, environment):
    # Workers would do without the fast path, and say nothing.
    assert first_read(cluster, "cumpana", "journal", "cumpana-test").error() is None
    values = published(environment, "imbalance-prices")
    assert [v["price"] for v in values if (v["interval"], v["status"]) == (INTERVAL, "estimated")] == ["400.000"]


@pytest.mark.usefixtures("market")
def test_the_gateway_takes_messages_and_files_and_keeps_revocations(cluster, environment, tmp_path):
    token = cumpana("token", "create", "--operator", env=environment).stdout.strip()
    with gateway(cluster, environment, tmp_path / "gateway.log") as call:
        message = {"type": "notification", "unit": "A", "start": "2026-05-04T15:00:00Z", "mw": [90]}
        assert call("/api/notifications", token, json.dumps(message).encode())["items"][0]["status"] == "accepted"
        assert call("/api/files", token, b"unit,start,mw\nA,2026-05-04T16:00:00Z,80\n")["status"] == "accepted"
        assert cumpana("token", "revoke", token, env=environment).stderr == ""
    assert not was_stopped_by_an_acl(tmp_path / "gateway.log")
    assert "cannot keep revocations" not in (tmp_path / "gateway.log").read_text()
    [described] = cluster.admin.describe_configs([ConfigResource("topic", REVOCATIONS)]).values()
    assert described.result()["retention.ms"].value == "-1"


@pytest.mark.usefixtures("market")
def test_an_account_that_may_not_use_the_topic_of_revocations_works_with_a_warning(cluster, environment, tmp_path):
    earlier, log = environment | {"CUMPANA_KAFKA_USERNAME": EARLIER}, tmp_path / "gateway.log"
    token = cumpana("token", "create", "--operator", env=earlier).stdout.strip()
    with gateway(cluster, earlier, log) as call:
        assert call("/api/me", token)["role"] == "operator"
        eventually(lambda: f"cannot keep revocations on the topic {REVOCATIONS}" in log.read_text())
        assert "TopicAuthorizationFailed" in cumpana("token", "revoke", token, env=earlier).stderr
        with pytest.raises(OSError, match="401"):
            call("/api/me", token)


@pytest.mark.usefixtures("market")
def test_a_system_sends_a_table_to_its_own_topic_and_to_no_other(cluster, environment, tmp_path):
    metering = environment | {"CUMPANA_KAFKA_USERNAME": "metering"}
    (tmp_path / "readings.csv").write_text(f"point,start,mwh\nmA,{INTERVAL},27.5\n")
    cumpana("send", tmp_path / "readings.csv", "--at", "2026-05-04T10:15:00Z", env=metering)
    assert eventually(lambda: published(environment, "meter-totals"))[-1]["units_mwh"] == {"A": "27.500"}
    denied = KafkaError.TOPIC_AUTHORIZATION_FAILED
    assert write(cluster, "desk", ["dispatch", "offers", "acks"]) == {
        "dispatch": None,
        "offers": denied,
        "acks": denied,
    }
    assert json.loads(first_read(cluster, "desk", "acks").value())["type"] == "ack"


@pytest.mark.usefixtures("market")
def test_a_reader_reads_what_is_public_and_writes_nothing(cluster):
    assert json.loads(first_read(cluster, "website", "imbalance-prices").value())["type"] == "imbalance_price"
    assert first_read(cluster, "website", "transactions").error().code() == KafkaError.TOPIC_AUTHORIZATION_FAILED
    topics = [*INPUT_TOPICS, *OUTPUTS, "journal", "journal-bulk", REVOCATIONS]
    assert write(cluster, "website", topics) == dict.fromkeys(topics, KafkaError.TOPIC_AUTHORIZATION_FAILED)
    # With a worker's transactional id, it could fence that worker.
    with pytest.raises(KafkaException, match="TRANSACTIONAL_ID_AUTHORIZATION_FAILED"):
        Producer(account(cluster, "website") | {"transactional.id": "cumpana-lane-0"}).init_transactions(60)


@pytest.mark.parametrize("wrong", [{"CUMPANA_KAFKA_PASSWORD": "guess"}, {"CUMPANA_KAFKA_CA_FILE": ""}])
def test_a_wrong_password_or_an_untrusted_broker_is_a_clear_error(environment, wrong):
    command = [sys.executable, "-m", "ops", "tail", "acks", "--exit"]
    done = subprocess.run(command, env=environment | wrong, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: Kafka failed")
    assert ("Invalid username or password" if "guess" in wrong.values() else "certificate") in done.stderr
