import asyncio
from collections import defaultdict

from infra.kafka.clients import consumer, partitions_of, producer, started
from infra.kafka.sending import send_in_batches
from infra.kafka.topics import LIVE_JOURNAL
from tests.support.platform import Platform


def test_each_key_keeps_its_order_and_the_partition_that_a_plain_send_gives_it(tmp_path):
    # More than a batch holds for each partition, and one record that is larger than a batch.
    values = [b"%06d" % number + b"." * (700_000 if number == 150 else 20_000) for number in range(300)]
    records = [(LIVE_JOURNAL, b"key-%d" % (number % 20), value) for number, value in enumerate(values)]
    keys = {key for _, key, _ in records}

    async def send_and_read(settings):
        async with started(producer(settings)) as kafka, started(consumer(settings)) as reader:
            await asyncio.gather(*await send_in_batches(kafka, records))
            usual = {key: (await kafka.send_and_wait(LIVE_JOURNAL, b"last", key)).partition for key in keys}
            reader.assign(await partitions_of(settings, [LIVE_JOURNAL]))
            return usual, [await reader.getone() for _ in range(len(records) + len(keys))]

    with Platform(tmp_path, "replay", roles=()) as platform:
        usual, read = asyncio.run(send_and_read(platform.settings))

    by_key = defaultdict(list)
    for record in read:
        by_key[record.key].append(record.value)
    assert by_key == {key: [value for _, its, value in records if its == key] + [b"last"] for key in keys}
    assert {(record.key, record.partition) for record in read} == set(usual.items())
    assert len(set(usual.values())) > 1
