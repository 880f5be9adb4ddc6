"""The topic catalogue, gathered from every message class in this package."""

import importlib
import pkgutil
from typing import TypeVar

import schemas
from schemas.message import Input, Internal, Message, Output

_M = TypeVar("_M", bound=Message)

for _module in pkgutil.walk_packages(schemas.__path__, "schemas."):
    # These two are built on the catalogue and define no message.
    if _module.name not in (__name__, "schemas.codec"):
        importlib.import_module(_module.name)


def concrete(base: type[_M]) -> list[type[_M]]:
    """The classes that are sent as such: those with no subclass."""
    return [leaf for child in base.__subclasses__() for leaf in (concrete(child) or [child])]


CLOCK = "clock"
METER_READINGS = "meter-readings"

# Records with equal time marks are taken in this order.
INPUT_TOPICS = (
    "register",
    "availability",
    "notifications",
    "offers",
    "dispatch",
    "regulator-signals",
    "exchanges",
    METER_READINGS,
    "dayahead-orders",
    "capacity",
    "capacity-bids",
    "reserve-auctions",
    "settlement",
    CLOCK,
)
TOPIC_RANK = {topic: rank for rank, topic in enumerate(INPUT_TOPICS)}

INPUTS: dict[str, type[Input]] = {kind.type_name(): kind for kind in concrete(Input)}
INTERNALS: dict[str, type[Internal]] = {kind.type_name(): kind for kind in concrete(Internal)}
INPUTS_BY_TOPIC = {topic: [kind for kind in INPUTS.values() if kind.topic == topic] for topic in INPUT_TOPICS}
OUTPUTS: dict[str, type[Output]] = {kind.topic: kind for kind in concrete(Output)}
