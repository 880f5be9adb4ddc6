"""From a record as Kafka gives it, to one that the rules take."""

from aiokafka import ConsumerRecord

from infra.kafka.serials import serial_in
from schemas.record import Record


def record_of(raw: ConsumerRecord) -> Record:
    if not raw.headers:
        return Record(raw.topic, raw.partition, raw.offset, raw.timestamp, raw.value)
    return Record(raw.topic, raw.partition, raw.offset, raw.timestamp, raw.value, serial_in(raw.headers))
