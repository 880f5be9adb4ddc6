"""Where the servers are, and how to reach them: from the environment, or from a running `cumpana up`."""

import json
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, TypeAlias, cast

from schemas.errors import UserError

Clock: TypeAlias = Literal["live", "replay"]

ENDPOINTS_FILE = "endpoints.json"


@dataclass(frozen=True)
class KafkaSecurity:
    protocol: str = "PLAINTEXT"
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    mechanism: str = "PLAIN"
    username: str | None = None
    password: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Settings:
    kafka: str
    postgres: str = field(repr=False)
    # The next three are fixed when the database is first prepared. None takes what it holds, or the default.
    clock: Clock | None = None
    partitions: int | None = None
    replication: int | None = None
    security: KafkaSecurity = KafkaSecurity()
    # How far the brokers' clocks may differ. The sequencer holds each record back by that much.
    clock_margin_ms: int = 0
    http: str | None = None  # the gateway's URL, or the host:port for it to listen on
    metrics: str | None = None  # the host:port of a sequencer's or worker's metrics and health routes
    # How far a broker's clock may be from the sequencer's before the market's clock stops.
    clock_tolerance_ms: int = 5000

    @classmethod
    def find(cls, data: Path | None = None) -> "Settings":
        """The platform that runs in the folder `data`, or else the one that the environment names."""
        if data is None and not _text("KAFKA") and (folder := _text("DATA")):
            data = Path(folder)
        if data is None:
            missing = [f"CUMPANA_{name}" for name in ("KAFKA", "POSTGRES") if not _text(name)]
            if missing:
                raise UserError(f"no platform to talk to: give --data DIR, or set {' and '.join(missing)}")
            return cls.with_environment(_text("KAFKA") or "", _text("POSTGRES") or "")
        try:
            endpoints = json.loads((data / ENDPOINTS_FILE).read_text())
        except (OSError, ValueError):
            raise UserError(f"no platform is running in {data}: start one with `cumpana up --data {data}`") from None
        settings = cls.with_environment(endpoints["kafka"], endpoints["postgres"])
        return replace(settings, security=KafkaSecurity(), http=settings.http or endpoints.get("http"))

    @classmethod
    def with_environment(cls, kafka: str, postgres: str) -> "Settings":
        protocols = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
        security = KafkaSecurity(
            protocol=_choice("KAFKA_SECURITY_PROTOCOL", protocols) or "PLAINTEXT",
            ca_file=_text("KAFKA_CA_FILE"),
            cert_file=_text("KAFKA_CERT_FILE"),
            key_file=_text("KAFKA_KEY_FILE"),
            mechanism=_choice("KAFKA_SASL_MECHANISM", ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")) or "PLAIN",
            username=_text("KAFKA_USERNAME"),
            password=_text("KAFKA_PASSWORD"),
        )
        if security.protocol.startswith("SASL") and not (security.username and security.password):
            raise UserError(f"{security.protocol} needs CUMPANA_KAFKA_USERNAME and CUMPANA_KAFKA_PASSWORD")
        return cls(
            kafka=kafka,
            postgres=postgres,
            clock=cast(Clock | None, _choice("CLOCK", ("live", "replay"))),
            partitions=_number("PARTITIONS", 1, 256),
            replication=_number("REPLICATION", 1, 9),
            security=security,
            clock_margin_ms=_number("CLOCK_MARGIN_MS", 0, 60_000) or 0,
            http=_text("HTTP"),
            metrics=_text("METRICS"),
            clock_tolerance_ms=_number("CLOCK_TOLERANCE_MS", 100, 86_400_000) or cls.clock_tolerance_ms,
        )


def host_and_port(address: str) -> tuple[str, int]:
    """Split host:port, with or without a leading http://."""
    host, _, port = address.removeprefix("http://").rstrip("/").rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise UserError(f"{address} is not host:port")
    return host.strip("[]") or "127.0.0.1", int(port)


def _text(name: str) -> str | None:
    return os.environ.get(f"CUMPANA_{name}") or None


def _choice(name: str, choices: tuple[str, ...]) -> str | None:
    value = _text(name)
    if value is not None and value not in choices:
        raise UserError(f"CUMPANA_{name} is {value!r}; it must be one of {', '.join(choices)}")
    return value


def _number(name: str, least: int, most: int) -> int | None:
    value = _text(name)
    if value is not None and not (value.isdecimal() and least <= int(value) <= most):
        raise UserError(f"CUMPANA_{name} is {value!r}; it must be a whole number from {least} to {most}")
    return None if value is None else int(value)
