"""Guards the private parts of Faust and aiokafka that streams/worker/faust_transport.py builds on."""

import inspect

import pytest
from aiokafka.consumer.subscription_state import Assignment, TopicPartitionState
from faust.transport.drivers.aiokafka import AIOKafkaConsumerThread, Consumer


@pytest.mark.parametrize(
    ("owner", "method", "parameters"),
    [
        (AIOKafkaConsumerThread, "_create_worker_consumer", ["transport"]),
        (AIOKafkaConsumerThread, "_fetch_records", ["consumer", "active_partitions", "timeout", "max_records"]),
        (AIOKafkaConsumerThread, "seek_to_committed", []),
        (Consumer, "_new_consumer_thread", []),
        (Consumer, "_to_message", ["tp", "record"]),
        (Consumer, "verify_event_path", ["now", "tp"]),
        (Assignment, "state_value", ["tp"]),
    ],
)
def test_what_we_override_or_call_is_still_there(owner, method, parameters):
    assert list(inspect.signature(getattr(owner, method)).parameters) == ["self", *parameters]


def test_every_fetch_goes_through_the_method_that_batches_it():
    assert "self._fetch_records" in inspect.getsource(AIOKafkaConsumerThread.getmany)


def test_a_partitions_position_can_be_read_without_waiting():
    assert isinstance(TopicPartitionState.has_valid_position, property)
    assert isinstance(TopicPartitionState.position, property)


async def test_a_jump_to_the_end_can_be_told_from_reading_on():
    state = TopicPartitionState(assignment=None)
    state.seek(5)
    run = state._position_fut
    state.consumed_to(9)
    assert state._position_fut is run
    state.await_reset("latest")
    state.reset_to(20)
    assert state._position_fut is not run
