"""The real platform for a test, written to and read with librdkafka, a client other than the platform's own.

    with Platform(tmp_path, "replay") as platform:
        platform.play(scenario.lines)       # sends, and waits until all is published
        platform.outputs("imbalance-prices").one("imbalance-prices", interval=...)
        platform.settings.http, platform.cumpana("token", "create", "--operator")

On a cluster, give either or both of these, and strike them through `platform.servers.kafka` and `.postgres`:

    Platform(tmp_path, "live", kafka=Brokers(tmp_path), postgres=Databases(tmp_path, synchronous=False))

Starting takes about 8 s, so share one in a module. Its methods block: in an async test, use asyncio.to_thread.
"""

import asyncio
import json
import subprocess
import sys
import time
from urllib.parse import urlsplit

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, Producer, TopicPartition

from infra.kafka.sending import record_key
from infra.postgres.connection import connected
from infra.scenario import read_scenario
from ops.local import LocalPlatform
from schemas.topics import OUTPUTS
from streams.progress import until_caught_up
from tests.support.scenario import Outputs

CORE_ROLES = ("sequencer", "worker")


def cumpana(*arguments, check=True, **options):
    command = [sys.executable, "-m", "ops", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert not (check and done.returncode), done.stderr
    return done


def eventually(look, seconds=60):
    """The first truthy result. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return found


class Platform(LocalPlatform):
    def cumpana(self, *arguments, **options):
        return cumpana(*arguments, "--data", self.data, **options)

    def producer(self, **configuration):
        usual = {"enable.idempotence": True, "message.max.bytes": 8_000_000, "linger.ms": 0, "log_level": 0}
        return Producer({"bootstrap.servers": self.settings.kafka} | usual | configuration)

    def send(self, lines, **configuration):
        """Write a scenario's lines."""
        producer, failures = self.producer(**configuration), []

        def delivered(error, message):
            if error:
                failures.append(error)

        for count, record in enumerate(read_scenario(lines, "scenario")):
            if record.topic == "clock" or not count % 20_000:
                producer.flush()
            key = record_key(record.topic, record.data)
            producer.produce(record.topic, record.data, key, timestamp=record.mark_ms, on_delivery=delivered)
        assert producer.flush(60) == 0
        assert not failures

    def catch_up(self, seconds=300):
        """Under the replay clock, what was sent must end with a tick."""
        asyncio.run(asyncio.wait_for(until_caught_up(self.settings), seconds))

    def play(self, lines):
        self.send(lines)
        self.catch_up()

    def outputs(self, *topics):
        """All that a read-committed subscriber sees of these topics; by default, of every output topic."""
        topics = topics or list(OUTPUTS)
        consumer = Consumer(
            {
                "bootstrap.servers": self.settings.kafka,
                "group.id": "tests",
                "enable.auto.commit": False,
                "enable.partition.eof": True,
                "isolation.level": "read_committed",
                "fetch.wait.max.ms": 10,
                "fetch.queue.backoff.ms": 10,
            }
        )
        consumer.assign([TopicPartition(topic, 0, OFFSET_BEGINNING) for topic in topics])
        lines, unfinished = [], set(topics)
        while unfinished:
            for record in consumer.consume(5000, 0.05):
                if record.error() is None:
                    lines.append((record.topic(), record.key().decode(), json.loads(record.value())))
                else:
                    assert record.error().code() == KafkaError._PARTITION_EOF, record.error()
                    unfinished.discard(record.topic())
        consumer.close()
        return Outputs(lines)

    def sql(self, query, *arguments):
        async def fetch():
            async with connected(self.settings.postgres) as connection:
                return await connection.fetch(query, *arguments)

        return asyncio.run(fetch())

    def new_database(self, name):
        """The DSN of an empty database on the platform's server."""
        self.sql(f"CREATE DATABASE {name}")
        address = urlsplit(self.settings.postgres)
        return f"{address.scheme}://{address.netloc}/{name}?{address.query}"
