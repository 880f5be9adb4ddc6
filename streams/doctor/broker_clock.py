"""Reads a broker's clock and stores nothing: refusing a record from the far future, it says which times it would take.

A stored record would do harm just when the clock is wrong, since one marked hours ahead holds back those behind it.
"""

import re
import time

from aiokafka.conn import AIOKafkaConnection
from aiokafka.protocol.api import Request
from aiokafka.protocol.produce import ProduceRequest_v8
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from infra.kafka.topics import ALL_TOPICS
from streams.doctor.brokers import Brokers, Partition
from streams.doctor.clock_checks import Skew
from streams.doctor.cluster import topic_settings

_NEVER_MS = 2**63 - 1
_LONGEST_ALLOWANCE_MS = 2**62
# Below any producer's epoch, so that the broker refuses the record even if it would take its time.
_FENCED_EPOCH = -2
_LATEST_TAKEN = re.compile(r"should be within \[-?\d+, (\d+)]")


class RefusedRecord(Request[ProduceRequest_v8]):  # type: ignore[misc]
    """In the first version whose answer says why, which aiokafka does not send by itself."""

    API_KEY = 0

    def __init__(self, partition: Partition) -> None:
        self._partition = partition

    def build(self, request_struct_class: type[ProduceRequest_v8]) -> ProduceRequest_v8:
        batch = DefaultRecordBatchBuilder(2, 0, 0, 0, _FENCED_EPOCH, 0, 1024)
        batch.append(0, _NEVER_MS, b"cumpana-doctor", b"", [])
        records = [(self._partition.topic, [(self._partition.number, bytes(batch.build()))])]
        return request_struct_class(None, 1, 1000, records)


async def broker_skew(brokers: Brokers, node: int, connection: AIOKafkaConnection) -> Skew | None:
    """None unless it leads a partition that limits how far ahead a record may be, as Kafka 4 does by default."""
    led = [partition for partition in brokers.led_by(node) if partition.topic in ALL_TOPICS]
    settings = await topic_settings(connection, {partition.topic for partition in led})
    for partition in led:
        own = settings.get(partition.topic, {})
        allowance_ms = int(own.get("message.timestamp.after.max.ms", _NEVER_MS))
        if own.get("message.timestamp.type") != "CreateTime" or allowance_ms > _LONGEST_ALLOWANCE_MS:
            continue
        asked_s = time.time()
        answer = await connection.send(RefusedRecord(partition))
        answered_s = time.time()
        if latest := _LATEST_TAKEN.search(str(answer.topics)):
            return Skew.of(int(latest[1]) - allowance_ms, asked_s, answered_s)
    return None
