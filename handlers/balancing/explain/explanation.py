"""Why an interval's price is what it is, worked out again from its journal entries."""

from collections.abc import Sequence
from datetime import datetime

from msgspec import UNSET

from handlers.balancing.explain.retrace import Retrace
from handlers.balancing.explain.summary import summary
from handlers.balancing.interval import Interval
from handlers.journal.legacy import Legacy
from handlers.journal.market import Markets
from handlers.register.history import RegisterHistory
from schemas.balancing import Dispatch, RegulatorSignal, SignalPart
from schemas.balancing_results import Component, ImbalancePrice
from schemas.bids import AfrrDemand, AfrrDemandPart
from schemas.explanation import Explanation, OfferInForce, Phase, Revision
from schemas.journal import Deadline, Entry
from schemas.message import Input, Message

_WHOLE: dict[type[Message], type[Message]] = {SignalPart: RegulatorSignal, AfrrDemandPart: AfrrDemand}


def explain(
    interval: datetime,
    entries: Sequence[Entry],
    history: RegisterHistory,
    markets: Markets,
    legacy: Legacy | None = None,
) -> Explanation:
    """The operator's view. `disclosure.explanation_for` reduces it for anyone else."""
    retrace = Retrace(interval, history, markets, legacy)
    band, estimate, selected = None, None, retrace.state.half_bands_mw
    fixed = False
    revisions: list[Revision] = []
    for entry in entries:
        revision = retrace.book.publisher.price_revision
        retrace.advance(entry)
        state = retrace.state
        # Dispatch messages, and all after the start, can change the offers and leave the band as it was selected.
        if not fixed and state.half_bands_mw is not selected and (state.started or isinstance(entry.body, Dispatch)):
            band, selected = retrace.book.terms.witness().band(), state.half_bands_mw
        fixed = state.started
        retrace.apply(entry)
        retrace.open_book.out.discard()
        if (publisher := retrace.book.publisher).price_revision != revision:
            estimate = publisher.published_estimate()
            revisions.append(_revision(entry, estimate, history))
    state, publisher, heir = retrace.state, retrace.book.publisher, retrace.open_book.out.heir
    if not fixed and state.half_bands_mw is not selected:
        band = retrace.book.terms.witness().band()
    estimate = estimate and publisher.published_estimate()
    witness = retrace.book.terms.witness()
    sentences = [*summary(estimate, congested=witness.congested), *witness.remarks()]
    if heir and heir.disagreements:
        sentences.append(
            f"Release {heir.legacy.release} published this interval under other rules. Its figures stand; the reasons "
            "and the earlier revisions here are worked out by the present ones."
        )
    marginals = publisher.published_marginals()
    products = [Component(m.product, m.direction, m.price, m.mwh) for m in marginals if m.price is not None or m.mwh]
    decisions, bids = retrace.decisions, witness.bids()
    given = {line.reason for part in (*decisions, band) if part for line in part.lines}
    given |= {line.reason for line in bids or ()}
    return Explanation(
        interval=interval,
        phase=_phase(state),
        summary=sentences,
        estimate=estimate,
        products=products,
        band=band,
        decisions=decisions,
        revisions=revisions,
        reasons={reason: meaning for reason, meaning in witness.meanings.items() if reason in given},
        bids=UNSET if bids is None else bids,
    )


def offers_in_force(
    interval: datetime,
    entries: Sequence[Entry],
    history: RegisterHistory,
    markets: Markets,
    legacy: Legacy | None = None,
) -> list[OfferInForce]:
    """The valid offers after the last entry: up, then down, each by unit code."""
    retrace = Retrace(interval, history, markets, legacy)
    retrace.open_book.restore(entries)
    return retrace.book.terms.witness().offers()


def _phase(state: Interval) -> Phase:
    if state.started:
        return "ended" if state.ended else "running"
    return "gate_closed" if state.gate_closed else "open"


def _revision(entry: Entry, estimate: ImbalancePrice, history: RegisterHistory) -> Revision:
    body = entry.body
    kind = _WHOLE.get(type(body), type(body))
    return Revision(
        revision=estimate.revision,
        time_mark=entry.mark,
        cause=body.name if isinstance(body, Deadline) else kind.type_name(),
        id=getattr(body, "id", None),
        participant=history.at(entry.register).party_of(body) if isinstance(body, Input) else None,
        unit=getattr(body, "unit", None),
        status=estimate.status,
        price=estimate.price,
        system_imbalance_mwh=estimate.system_imbalance_mwh,
        rule=estimate.rule,
    )
