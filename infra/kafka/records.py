"""From a record as Kafka gives it, to one that the rules take."""

from aiokafka import ConsumerRecord

from infra.kafka.senders import sender_in
from infra.kafka.serials import serial_in
from schemas.record import Record


def record_of(raw: ConsumerRecord) -> Record:
    if not raw.headers:
        return Record(raw.topic, raw.partition, raw.offset, raw.timestamp, raw.value)
    serial, sent_by = serial_in(raw.headers), sender_in(raw.headers)
    return Record(raw.topic, raw.partition, raw.offset, raw.timestamp, raw.value, serial, sent_by)
