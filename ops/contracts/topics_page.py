"""The manual's page on topics."""

from collections.abc import Iterator

from msgspec.structs import fields

from ops.contracts.documents import summary, types_by_topic
from schemas.calendar import CET
from schemas.codec import MAX_RECORD_BYTES
from schemas.message import Input, Message, Output
from streams.gateway.access.visibility import DISCLOSED
from streams.gateway.submission import least_sender

_OPENING = f"""\
# Topics and messages

<!-- Written by `cumpana schemas`. Change the types in schemas/, or the text in ops/contracts/topics_page.py. -->

Each topic's name links to its JSON Schema. [contracts/asyncapi.json](contracts/asyncapi.json) describes them all.
[The API](api.md) serves the same messages over HTTP.

| Subject | Rule |
|---|---|
| Record | One UTF-8 JSON object with a `type`, up to {MAX_RECORD_BYTES // 1024} KiB. Producers need no key. |
| Unknown fields | One that looks like a field which the message lacks (`MW` for `mw`) gets it rejected as `invalid`, \
with the likely name, and leaves its `id` unused. Any other is left out, and named in the ack's `detail`. \
Meter readings have no acks: the first kind is a dead letter, and the second raises the alarm `unknown_fields`. |
| Times | RFC 3339 with an offset; outputs are in UTC. An `interval` is its start. \
`start` with a list means consecutive intervals. |
| Numbers | In: JSON numbers or strings, read exactly. Out: strings with fixed decimals. Unknown is `null`, never 0. |
| Signs | Power and metered energy are net injection. Offered, activated and traded quantities are positive. |
| Money | Lei and lei/MWh, unless a field or message says EUR. |
| `id` | Chosen by the sender, and optional where not listed. The same message again has no second effect; \
other content under a used `id` is rejected. |
| Time mark | The record's Kafka timestamp. The broker sets it under the live clock. \
Under the replay clock the producer does, and time moves only on a `tick`. \
There, give every message an `id`: Kafka's idempotence does not hold for old timestamps. |
| Bad input | An unreadable record goes to `dead-letters`. A readable one that breaks a rule gets a rejecting ack. |
| `revision` | On every output. It only grows for a key, and the highest is the truth. \
Read with `isolation.level=read_committed`. |
"""
_READERS = {"public": "everyone", "owner": "its participant and operators", "operator": "operators"}


def topics_page() -> str:
    return "\n".join(_lines()) + "\n"


def _lines() -> Iterator[str]:
    yield _OPENING
    yield "## Inputs\n\nEqual time marks are taken in this order of topics. `?` marks an optional field."
    outputs = []
    for topic, kinds in types_by_topic().items():
        outputs += [kind for kind in kinds if issubclass(kind, Output)]
        if inputs := [kind for kind in kinds if issubclass(kind, Input)]:
            yield f"\n### {_link(topic)}\n\n| `type` | Sender | Meaning | Fields |\n|---|---|---|---|"
            yield from (_row(f"`{k.type_name()}`", least_sender(k), summary(k), _fields(k)) for k in inputs)
    yield "\n## Outputs\n\nReaders are those whom the gateway serves. Days are Romanian unless marked CET.\n"
    yield "| Topic | Readers | Meaning | Fields |\n|---|---|---|---|"
    for kind in outputs:
        readers = _READERS[kind.audience] + ("; [later, everyone](api.md#who-sees-what)" * (kind.topic in DISCLOSED))
        yield _row(_link(kind.topic) + " (CET)" * (kind.day_zone is CET), readers, summary(kind), _fields(kind))


def _link(topic: str) -> str:
    return f"[{topic}](contracts/topics/{topic}.json)"


def _fields(kind: type[Message]) -> str:
    listed = (field for field in fields(kind) if field.required or field.name not in ("id", "revision"))
    return ", ".join(f"`{f.encode_name}{'?' * (issubclass(kind, Input) and not f.required)}`" for f in listed)


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
