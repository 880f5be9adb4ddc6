"""What operators and parties send to a month's settlement."""

from typing import ClassVar, Literal, TypeAlias

from schemas.codes import Id, Month
from schemas.message import Input

Basis: TypeAlias = Literal["measured", "approved"]


class SettlementRun(Input, kw_only=True):
    """Settles a month on what was received up to this message."""

    topic: ClassVar[str] = "settlement"

    id: Id
    month: Month
    basis: Basis
