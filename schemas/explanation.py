"""Why an interval's price is what it is, and what an activation would do to it."""

from datetime import datetime
from typing import Literal, TypeAlias

from msgspec import UNSET, Struct, UnsetType

from schemas.balancing_results import Component, ImbalancePrice, PriceRule
from schemas.codes import Direction, Product, Tertiary, Traded
from schemas.quantities import Energy, Money, Power, Price

Phase: TypeAlias = Literal["open", "gate_closed", "running", "ended"]
Fate: TypeAlias = Literal["taken", "skipped", "cancelled", "revoked"]
Reason: TypeAlias = Literal[
    "worse_price",
    "need_met",
    "pro_rata",
    "priority",
    "smallest_share",
    "indivisible_load",
    "kept_mfrr_reserve",
    "held_for_afrr",
    "already_taken",
    "ramp",
    "not_qualified",
    "trimmed",
    "barred",
    "rejected_at_gate",
    "band_limit",
    "no_opposite_offer",
    "later_offer",
    "technical_minimum",
    "cut_back",
    "minimum_too_large",
    "behind_a_minimum",
    "bid_type",
    "price_limit",
    "exclusive_group",
    "group_unavailable",
    "technical_link",
    "condition",
    "not_direct",
    "filtered",
    "unit_out",
    "withdrawn",
    "no_demand",
]


class Viewer(Struct, frozen=True, kw_only=True):
    """Who is looking. With neither field it is the public."""

    operator: bool = False
    participant: str | None = None


class Line(Struct, kw_only=True, gc=False):
    """What became of a pair, or of a part of it. The fields that tell whose it is are null for other viewers."""

    participant: str | None
    unit: str | None
    offer_id: str | None
    pair: int | None  # its place in the offer, from 1
    direction: Direction
    price: Price
    mw: Power
    fate: Fate
    reason: Reason | None = None  # why it was skipped
    equivalent_price: Price | None = None  # in the aFRR merit order: up less down
    # Of a bid, under the terms of 2024. Other viewers get only the product.
    product: Product | UnsetType = UNSET
    bid: str | UnsetType = UNSET
    because: str | UnsetType = UNSET  # the link, condition, group or filter behind the reason, in words


class Decision(Struct, kw_only=True):
    """A dispatch message, and the offers as it found them, best first."""

    id: str | None
    message: str  # its type
    time_mark: datetime
    status: Literal["accepted", "rejected"]
    reason: str | None
    detail: str | None
    product: Traded | None
    direction: Direction | None
    requested_mw: Power | None
    taken_mw: Power  # in each direction, for a counter-activation
    lines: list[Line]


class Band(Struct, kw_only=True):
    """The aFRR band as last selected. Both figures are the whole band, up and down together."""

    required_mw: Power
    selected_mw: Power
    lines: list[Line]


class Revision(Struct, kw_only=True):
    """One revision of the imbalance price, under the number that it has on the topic."""

    revision: int
    time_mark: datetime
    cause: str  # the type of a message, or the deadline `gate`, `start` or `end`
    id: str | None
    participant: str | None
    unit: str | None
    status: Literal["running", "estimated"]
    price: Price | None
    system_imbalance_mwh: Energy
    rule: PriceRule


class Explanation(Struct, kw_only=True):
    interval: datetime
    phase: Phase
    summary: list[str]  # plain sentences, which name no party
    estimate: ImbalancePrice | None  # with its terms and article; null until the first is published
    products: list[Component]
    band: Band | None
    decisions: list[Decision]
    revisions: list[Revision]
    reasons: dict[Reason, str]  # what each reason in the lines means, with its article
    # Under the terms of 2024, where every bid stands after all decisions. For aFRR, `taken` is the most in any cycle.
    bids: list[Line] | UnsetType = UNSET


class OtherOutcome(Struct, kw_only=True):
    """What the same order would do with the opposite `overshoot`."""

    overshoot: bool
    taken_mw: Power
    cost: Money
    marginal_price: Price | None
    imbalance_price: Price | None


class WhatIf(Struct, kw_only=True):
    """What an activation or demand would do if sent now. If it would be rejected, each figure stays as before."""

    interval: datetime
    time_mark: datetime
    product: Tertiary
    direction: Direction
    status: Literal["accepted", "rejected"]
    reason: str | None
    detail: str | None
    taken_mw: Power
    taken_mwh: Energy
    cost: Money  # of the new transactions, to the TSO: negative if it is paid
    repricing_cost: Money  # what a new marginal price adds to the cost of earlier transactions
    marginal_price_before: Price | None
    marginal_price: Price | None
    estimate_before: ImbalancePrice
    estimate: ImbalancePrice
    lines: list[Line]
    # Under the terms of 2024. A demand is cleared against the bids as they stand now.
    order: Literal["activation", "demand"] | UnsetType = UNSET
    next_interval_cost: Money | UnsetType = UNSET  # of a direct activation's second interval, at its present price
    other_outcome: OtherOutcome | UnsetType = UNSET  # only if the need ends within a bid's minimum


class PairInForce(Struct, kw_only=True, gc=False):
    """`mw` is the sum of the four parts that follow it."""

    price: Price
    mw: Power
    taken_mw: Power
    held_mw: Power  # for the aFRR band
    trimmed_mw: Power  # beyond the unit's room, or barred
    free_mw: Power
    bid: str | UnsetType = UNSET  # its code, under the terms of 2024


class OfferInForce(Struct, kw_only=True):
    """A valid offer, with its pairs best first."""

    participant: str | None
    unit: str | None
    id: str | None
    direction: Direction
    products: list[Product]  # the merit orders that it can enter
    barred: bool
    pairs: list[PairInForce]
