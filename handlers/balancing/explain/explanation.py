"""Why an interval's price is what it is, worked out again from its journal entries."""

from collections.abc import Sequence
from datetime import datetime

from handlers.balancing.explain.retrace import Retrace
from handlers.balancing.explain.summary import summary
from handlers.balancing.state import IntervalState
from handlers.balancing.terms_2020 import reasons
from handlers.balancing.terms_2020.ladder import Ladder
from handlers.journal.legacy import Legacy
from handlers.journal.market import Markets
from handlers.register.history import RegisterHistory
from schemas.balancing import Dispatch, RegulatorSignal, SignalPart
from schemas.balancing_results import Component, ImbalancePrice
from schemas.codes import DIRECTIONS, PRODUCTS
from schemas.explanation import Band, Decision, Explanation, OfferInForce, PairInForce, Phase, Revision
from schemas.journal import Deadline, Entry
from schemas.message import Input
from schemas.quantities import from_kw


def explain(
    interval: datetime,
    entries: Sequence[Entry],
    history: RegisterHistory,
    markets: Markets,
    legacy: Legacy | None = None,
) -> Explanation:
    """The operator's view. `disclosure.explanation_for` reduces it for anyone else."""
    retrace = Retrace(interval, history, markets, legacy)
    band, estimate, selected = None, None, retrace.state.real.stack.band
    fixed = False
    decisions: list[Decision] = []
    revisions: list[Revision] = []
    for entry in entries:
        state, revision = retrace.state, retrace.book.publisher.price_revision
        retrace.advance(entry)
        # Dispatch messages, and all after the start, can change the offers and leave the band as it was selected.
        if not fixed and state.real.stack.band is not selected and (state.started or isinstance(entry.body, Dispatch)):
            band, selected = _band(state), state.real.stack.band
        fixed = state.started
        if isinstance(entry.body, Dispatch):
            decisions.append(retrace.decide(entry, entry.body))
        else:
            retrace.open_book.apply(entry)
        retrace.open_book.out.discard()
        if (publisher := retrace.book.publisher).price_revision != revision:
            estimate = publisher.published_estimate()
            revisions.append(_revision(entry, estimate, history))
    state, publisher, heir = retrace.state, retrace.book.publisher, retrace.open_book.out.heir
    if not fixed and state.real.stack.band is not selected:
        band = _band(state)
    estimate = estimate and publisher.published_estimate()
    sentences = summary(estimate, congested=state.shadow is not state.real)
    if heir and heir.disagreements:
        sentences.append(
            f"Release {heir.legacy.release} published this interval under other rules. Its figures stand; the reasons "
            "and the earlier revisions here are worked out by the present ones."
        )
    marginals = publisher.published_marginals()
    products = [Component(m.product, m.direction, m.price, m.mwh) for m in marginals if m.price is not None or m.mwh]
    given = {line.reason for part in (*decisions, band) if part for line in part.lines}
    return Explanation(
        interval=interval,
        phase=_phase(state),
        summary=sentences,
        estimate=estimate,
        products=products,
        band=band,
        decisions=decisions,
        revisions=revisions,
        reasons={reason: meaning for reason, meaning in reasons.MEANINGS.items() if reason in given},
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
    ladders = retrace.state.real.stack.ladders
    return [_in_force(ladder) for direction in DIRECTIONS for _, ladder in sorted(ladders[direction].items())]


def _in_force(ladder: Ladder) -> OfferInForce:
    free_kw = reasons.by_rung(ladder.free())
    return OfferInForce(
        participant=ladder.offer.participant,
        unit=ladder.code,
        id=ladder.offer.id,
        direction=ladder.direction,
        products=[p for p in PRODUCTS if ladder.qualifies(p)],
        barred=ladder.barred,
        pairs=[
            PairInForce(
                price=rung.price,
                mw=from_kw(rung.kw),
                taken_mw=from_kw(rung.taken_kw),
                held_mw=from_kw(rung.held_kw),
                trimmed_mw=from_kw(rung.kw - rung.taken_kw - rung.held_kw - free_kw[rung.number]),
                free_mw=from_kw(free_kw[rung.number]),
            )
            for rung in ladder.rungs
        ],
    )


def _phase(state: IntervalState) -> Phase:
    if state.started:
        return "ended" if state.ended else "running"
    return "gate_closed" if state.gate_closed else "open"


def _band(state: IntervalState) -> Band | None:
    if not state.required_band_kw:
        return None
    with state.real.as_of(state.start):
        lines = [*reasons.band_lines(state.real.stack), *reasons.rejected_lines(state.rejected_at_gate)]
    return Band(
        required_mw=from_kw(state.required_band_kw),
        selected_mw=from_kw(2 * sum(pair.kw for pair in state.real.stack.band)),
        lines=reasons.best_first(lines),
    )


def _revision(entry: Entry, estimate: ImbalancePrice, history: RegisterHistory) -> Revision:
    body = entry.body
    kind = RegulatorSignal if isinstance(body, SignalPart) else type(body)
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
