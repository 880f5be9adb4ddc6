"""A check for any new pin of Kafka. A release with KAFKA-20734 fails it in about one run of two."""

import asyncio

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.record import MemoryRecords

from infra.embedded.servers import KafkaServer

STATUS_AT, COMPLETE_COMMIT = 16, 4  # in a record of __transaction_state


def cut_from(partition, is_first_to_go):
    """Puts the partition's log back to before that batch. Each begins with an offset of 8 bytes and a length of 4."""
    [log] = partition.glob("*.log")
    data, start = log.read_bytes(), 0
    while not is_first_to_go(MemoryRecords(data[start:]).next_batch()):
        start += 12 + int.from_bytes(data[start + 8 : start + 12])
    log.write_bytes(data[:start])


async def commit_a_price(address):
    admin = AIOKafkaAdminClient(bootstrap_servers=address)
    await admin.start()
    # The more partitions a restarted broker has to give up, the longer the moment in which the bug strikes.
    await admin.create_topics([NewTopic("prices", 1, 1), NewTopic("others", 50, 1)])
    await admin.close()
    async with AIOKafkaProducer(bootstrap_servers=address, transactional_id="lane") as producer, producer.transaction():
        await producer.send_and_wait("prices", b"340.00")
    # This starts only once that transaction is complete.
    async with AIOKafkaProducer(bootstrap_servers=address, transactional_id="lane"):
        pass


async def test_a_commit_that_a_crash_cuts_short_is_finished_at_the_restart(tmp_path):
    kafka, store = KafkaServer(tmp_path), tmp_path / "kafka" / "store"
    kafka.start()
    try:
        await commit_a_price(kafka.address)
        kafka.kill()
        cut_from(store / "prices-0", lambda batch: batch.is_control_batch)
        cut_from(store / "__transaction_state-0", lambda batch: next(batch).value[STATUS_AT] == COMPLETE_COMMIT)
        kafka.start()
        options = {"auto_offset_reset": "earliest", "isolation_level": "read_committed"}
        async with AIOKafkaConsumer("prices", bootstrap_servers=kafka.address, **options) as consumer:
            assert (await asyncio.wait_for(consumer.getone(), 60)).value == b"340.00"
    finally:
        kafka.kill()
