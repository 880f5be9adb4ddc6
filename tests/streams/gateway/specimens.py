"""A specimen of any message type, made from its annotations, so that a new type is tested without being named."""

import re

import msgspec
from msgspec import inspect

from tests.streams.gateway.market import BETA_UNIT, RUNNING, SECRET_NUMBER, SECRET_WORD

PARTY_FIELDS = ("participant", "party", "brp", "bsp", "code", "holder", "member")
_TEXTS = (SECRET_WORD, "2026-05", "RO", "RS", "10:00")


def specimen(kind, party="BETA"):
    """It is that party's, and its texts and numbers are the marks of a secret."""
    return msgspec.json.decode(msgspec.json.encode(_sample(inspect.type_info(kind), "", party)), type=kind)


def _sample(kind, name, party):
    match kind:
        case inspect.Metadata():
            return _sample(kind.type, name, party)
        case inspect.UnionType():
            return _sample(next(k for k in kind.types if not isinstance(k, inspect.NoneType)), name, party)
        case inspect.StructType():
            tag = {kind.tag_field: kind.tag} if kind.tag_field else {}
            return tag | {field.encode_name: _sample(field.type, field.name, party) for field in kind.fields}
        case inspect.ListType() | inspect.VarTupleType() | inspect.SetType():
            return [_sample(kind.item_type, name, party)]
        case inspect.TupleType():
            return [_sample(item, name, party) for item in kind.item_types]
        case inspect.DictType():
            return {_sample(kind.key_type, "", party): _sample(kind.value_type, name, party)}
        case inspect.LiteralType():
            return kind.values[0]
        case inspect.StrType():
            known = party if name in PARTY_FIELDS else {"unit": BETA_UNIT, "month": "2026-05"}.get(name)
            return known or next(text for text in _TEXTS if re.search(kind.pattern or "", text))
    return {
        inspect.DecimalType: SECRET_NUMBER,
        inspect.DateTimeType: RUNNING,
        inspect.DateType: "2026-05-04",
        inspect.TimeType: "10:00:00",
        inspect.IntType: 1,
        inspect.FloatType: 1.0,
        inspect.BoolType: True,
        inspect.BytesType: "",
        inspect.NoneType: None,
        inspect.RawType: [[SECRET_NUMBER]],
    }[type(kind)]
