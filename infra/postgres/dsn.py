"""Reads what asyncpg leaves to libpq in a DSN: each host apart, and the options of the connection itself."""

import os
import socket
from typing import NamedTuple
from urllib.parse import parse_qsl, quote, unquote, urlencode

from schemas.errors import UserError

_CONNECT_SECONDS = 10
_TCP_OPTIONS = {
    "keepalives_idle": "TCP_KEEPIDLE",
    "keepalives_interval": "TCP_KEEPINTVL",
    "keepalives_count": "TCP_KEEPCNT",
    "tcp_user_timeout": "TCP_USER_TIMEOUT",
}
# They tune what asyncpg does not do, or does its own way.
_WITHOUT_EFFECT = ("fallback_application_name", "load_balance_hosts", "sslcompression", "sslsni", "sslcertmode")
# A protection that is demanded must not be left out in silence.
_NOT_OFFERED = ("channel_binding", "gssencmode")


class Dsn(NamedTuple):
    uris: list[str]  # one for each host, as asyncpg takes it
    connect_seconds: int  # for each host
    socket_options: list[tuple[int, int, int]]


def read_dsn(text: str) -> Dsn:
    scheme, found, rest = text.partition("://")
    if not found:
        raise UserError("cannot use PostgreSQL: the DSN must be a URI, such as postgresql://USER@HOST/DATABASE")
    rest, _, query = rest.partition("?")
    authority, _, database = rest.partition("/")
    user, at, hosts = authority.rpartition("@")
    options = dict(parse_qsl(query))
    for name in _WITHOUT_EFFECT:
        options.pop(name, None)
    for name in _NOT_OFFERED:
        if options.pop(name, None) == "require":
            raise UserError(f"cannot use PostgreSQL: {name}=require is not supported; use sslmode=verify-full")
    seconds = _number("connect_timeout", options.pop("connect_timeout", os.environ.get("PGCONNECT_TIMEOUT")))
    keep_alive = _number("keepalives", options.pop("keepalives", "1"))
    tcp = {constant: _number(name, options.pop(name, None)) for name, constant in _TCP_OPTIONS.items()}
    socket_options = [(socket.SOL_SOCKET, socket.SO_KEEPALIVE, keep_alive)] + [
        (socket.IPPROTO_TCP, getattr(socket, constant), value)
        for constant, value in tcp.items()
        if value and hasattr(socket, constant)
    ]
    if "hostaddr" in options:
        hosts, options["host"] = "", options.pop("hostaddr")
    places = hosts.split(",")
    if "," in (hosts or options.get("host", "")):
        places = _hosts(hosts or options["host"], options.pop("port", ""))
        options.pop("host", None)
        if options.get("target_session_attrs") in ("standby", "read-only", "prefer-standby"):
            places = [",".join(places)]
        else:
            options.pop("target_session_attrs", None)
    uris = [f"{scheme}://{user}{at}{place}/{database}?{urlencode(options)}" for place in places]
    return Dsn(uris, seconds or _CONNECT_SECONDS, socket_options)


def _hosts(hosts: str, ports: str) -> list[str]:
    """Each with its port, if the DSN gives those apart."""
    names, numbers = [unquote(host) for host in hosts.split(",")], ports.split(",")
    if len(numbers) not in (1, len(names)):
        raise UserError(f"cannot use PostgreSQL: the DSN has {len(names)} hosts and {len(numbers)} ports")
    return [
        quote(name, safe=":[]") + (f":{port}" if port and ":" not in name.rpartition("]")[2] else "")
        for name, port in zip(names, numbers * len(names), strict=False)
    ]


def _number(name: str, value: str | None) -> int:
    if value and not value.isdecimal():
        raise UserError(f"cannot use PostgreSQL: {name} is {value!r}; it must be a whole number")
    return int(value or 0)
