"""Who may act in which role and when, and who answers for whose imbalances."""

from datetime import date, datetime
from typing import ClassVar, Literal

from msgspec import Struct, field

from schemas.codes import Code, Text
from schemas.message import Output
from schemas.quantities import Energy, Money
from schemas.register import Registration, Role


class AboutParticipant(Registration, kw_only=True):
    """A dated fact about one participant, entered by the TSO."""

    subject_field = "participant"

    participant: Code


class RoleChange(AboutParticipant, kw_only=True):
    """Without `from`, it takes effect as early as the rules allow."""

    role: Role
    from_: date | None = field(default=None, name="from")


class RoleAdmission(RoleChange, kw_only=True):
    """The participant acts in the role from that day, and not before. It also lifts a withdrawal or revocation."""


class RoleWithdrawal(RoleChange, kw_only=True):
    """The participant has given notice that it leaves the role."""


class RoleRevocation(RoleChange, kw_only=True):
    """The TSO takes the role away."""

    cause: Literal["guarantee", "breach", "bankruptcy", "licence"]
    reason: Text | None = None


class ResponsibilityTransfer(AboutParticipant, kw_only=True):
    """The BRP `to` answers for all of the participant's imbalances. Naming the participant itself ends a transfer."""

    to: Code
    from_: date | None = field(default=None, name="from")
    required_guarantee: Money | None = None  # what the TSO asks of `to` for the enlarged BRP


class MemberExclusion(AboutParticipant, kw_only=True):
    """`brp` has given notice that it stops answering for the participant."""

    brp: Code
    from_: date | None = field(default=None, name="from")


class TrialPeriod(AboutParticipant, kw_only=True):
    """Bounds a provisional BRP's trial: from first energisation through `until`, or for the category's longest."""

    category: Literal["A", "B", "C", "D"]
    from_: date = field(name="from")
    until: date | None = None


class BrpSize(AboutParticipant, kw_only=True):
    """The estimated yearly energy of the participant's own places, without those of any members."""

    production_mwh: Energy
    consumption_mwh: Energy


class NationalEnergy(Registration, kw_only=True):
    """A year's net production and consumption in the whole system, against which BRPs' sizes are limited."""

    subject_field = "year"

    year: int
    production_mwh: Energy
    consumption_mwh: Energy


class RegisterChange(Struct):
    """One line of a BRP's history."""

    start: datetime
    change: Literal["admitted", "withdrawn", "revoked", "transferred", "resumed", "excluded", "joined", "left"]
    role: Role | None = None
    other: str | None = None  # the receiving or excluding BRP, or the member that joined or left


class BrpRecord(Output, kw_only=True):
    """A BRP's entry in the public register, with its past and announced changes."""

    topic: ClassVar[str] = "brp-register"
    audience = "public"
    key_fields = ("code",)
    at_field = "registered_at"

    code: str
    name: str
    eic: str | None
    roles: list[Role]
    registered_at: datetime
    changes: list[RegisterChange]
