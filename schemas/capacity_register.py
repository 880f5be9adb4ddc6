"""What the register holds for the daily capacity auctions."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, field

from schemas.capacity import Border
from schemas.codes import Code, Text
from schemas.register import Registration

Clock: TypeAlias = Annotated[str, Meta(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$(?!\n)")]
Compensation: TypeAlias = Literal["none", "auction_price", "market_spread"]
Standing: TypeAlias = Literal["suspended", "excluded", "lifted"]


# The prefixes of VAT numbers. Greece's is EL.
_OTHER_EU_STATES = frozenset("AT BE BG CY CZ DE DK EE EL ES FI FR HR HU IE IT LT LU LV MT NL PL PT SE SI SK".split())  # noqa: SIM905


class CapacityRules(Registration, kw_only=True):
    """Parameters that change from a delivery day on, on one border or both. Times are CET on the day before."""

    subject_field = "from_"

    from_: date = field(name="from")
    border: Border | None = None
    long_term_gate: Clock | None = None
    bids_open: Clock | None = None
    bids_close: Clock | None = None
    firmness_deadline: Clock | None = None
    nomination_gate: Clock | None = None
    cut_off: Clock | None = None
    max_bids: int | None = None
    contest_minutes: int | None = None
    firm_compensation: Compensation | None = None
    invoice_working_days: int | None = None
    payment_working_days: int | None = None
    interest_margin_percent: Decimal | None = None
    vat_percent: Decimal | None = None


class CapacitySuspension(Registration, kw_only=True):
    """Bars a participant from bidding and nominating on one border or both, or lifts the bar."""

    subject_field = "participant"

    participant: Code
    status: Standing = "suspended"
    border: Border | None = None
    # The CET day on which it takes effect. Without it, at once.
    from_: date | None = field(default=None, name="from")
    reason: Text | None = None


class CapacityVatNumber(Registration, kw_only=True):
    """A participant's VAT number in another EU state, which puts its invoices under reverse charge. Null ends that."""

    subject_field = "participant"

    participant: Code
    eu_vat_number: Code | None

    @property
    def reverse_charge_number(self) -> str | None:
        """The number, if its prefix is that of an EU state other than Romania."""
        number = self.eu_vat_number
        return number if number and len(number) > 2 and number[:2].upper() in _OTHER_EU_STATES else None


class CapacityBaseRate(Registration, kw_only=True):
    """The National Bank's yearly interest rate from a day on, for late payments."""

    subject_field = "from_"

    from_: date = field(name="from")
    percent: Decimal
