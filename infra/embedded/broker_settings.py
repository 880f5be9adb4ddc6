"""The settings of a Kafka node: those of any, and those of a lone one that is both broker and controller."""

from collections.abc import Mapping

MESSAGE_MAX_BYTES = 32 * 1024 * 1024

_LONE = {
    "process.roles": "broker,controller",
    "node.id": "1",
    "inter.broker.listener.name": "PLAINTEXT",
    "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
    # With no replica, only the disk makes an acknowledged record safe.
    "log.flush.interval.messages": "1",
    "offsets.topic.replication.factor": "1",
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "1",
    "share.coordinator.state.topic.replication.factor": "1",
    "share.coordinator.state.topic.min.isr": "1",
    "share.coordinator.state.topic.num.partitions": "1",
}
_ANY = {
    "controller.listener.names": "CONTROLLER",
    "auto.create.topics.enable": "false",
    "message.max.bytes": str(MESSAGE_MAX_BYTES),
    # How far each lane has published is kept as a group's offset, which would expire in a week.
    "offsets.retention.minutes": str(10 * 366 * 24 * 60),
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
    # A killed broker cannot register again until its old session has expired (9 s by default). Much shorter, and a
    # busy machine would fence a live one.
    "broker.session.timeout.ms": "3000",
    "broker.heartbeat.interval.ms": "250",
    "num.network.threads": "2",
    "num.io.threads": "4",
    "background.threads": "4",
    # The default takes 128 MB of heap at start.
    "log.cleaner.dedupe.buffer.size": str(16 * 1024 * 1024),
}
_PER_LISTENER = ("listeners", "advertised.listeners", "listener.security.protocol.map")


def broker_properties(broker: str, controller: str, store: str, overrides: Mapping[str, str]) -> str:
    """The text of a lone node's server.properties."""
    settings = _LONE | {
        "log.dirs": store,
        "listeners": f"PLAINTEXT://{broker},CONTROLLER://{controller}",
        "advertised.listeners": f"PLAINTEXT://{broker}",
        # A static quorum is not written into the store, so the port may change between starts.
        "controller.quorum.voters": f"1@{controller}",
    }
    return node_properties(settings, overrides)


def node_properties(own: Mapping[str, str], overrides: Mapping[str, str]) -> str:
    """The text of server.properties. Overrides replace settings, except that listeners are merged by name."""
    settings = _ANY | dict(own)
    for key, value in overrides.items():
        settings[key] = _merged_by_name(settings[key], value) if key in _PER_LISTENER else value
    return "".join(f"{key}={_escaped(value)}\n" for key, value in settings.items())


def _merged_by_name(ours: str, theirs: str) -> str:
    entries = [entry.strip() for entry in f"{ours},{theirs}".split(",")]
    return ",".join({entry.partition(":")[0]: entry for entry in entries if entry}.values())


def _escaped(value: str) -> str:
    """Java reads properties as Latin-1, with backslash escapes of UTF-16 units."""
    return "".join(
        char
        if " " <= char <= "~" and char != "\\"
        else "\\u" + char.encode("utf-16-be").hex(" ", 2).replace(" ", "\\u")
        for char in value
    )
