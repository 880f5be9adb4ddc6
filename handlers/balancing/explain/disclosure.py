"""What each viewer may see of an interval's offers: its own at once, and others' without names after the end.

With `names_public`, for the day on which Order 61/2020, Art. 166 publishes them, others' keep their names.
"""

from collections.abc import Sequence

from msgspec import UNSET
from msgspec.structs import replace

from schemas.codes import SIGN
from schemas.explanation import Decision, Explanation, Line, OfferInForce, Revision, Viewer


def explanation_for(explanation: Explanation, viewer: Viewer, *, names_public: bool = False) -> Explanation:
    if viewer.operator:
        return explanation
    ended = explanation.phase == "ended"

    def visible(lines: Sequence[Line]) -> list[Line]:
        kept = [
            line if _owns(viewer, line.participant) else _anonymous(line, names_public)
            for line in lines
            if ended or _owns(viewer, line.participant)
        ]
        # Lines of one price stand in unit-code order, which would hint at whose they are.
        return sorted(kept, key=lambda x: (x.direction != "up", SIGN[x.direction] * x.price, x.fate != "taken", x.mw))

    decisions = [
        _decision_for(decision, viewer, lines)
        for decision in explanation.decisions
        if decision.status == "accepted" and ((lines := visible(decision.lines)) or ended)
    ]
    band = explanation.band and replace(explanation.band, lines=visible(explanation.band.lines))
    if band and not (ended or band.lines):
        band = None
    given = {line.reason for part in (*decisions, band) if part for line in part.lines}
    bids = UNSET if explanation.bids is UNSET else visible(explanation.bids)
    given |= {line.reason for line in bids or ()}
    return replace(
        explanation,
        band=band,
        bids=bids,
        decisions=decisions,
        revisions=[_revision_for(revision, viewer) for revision in explanation.revisions],
        reasons={reason: meaning for reason, meaning in explanation.reasons.items() if reason in given},
    )


def offers_for(
    offers: Sequence[OfferInForce], viewer: Viewer, *, ended: bool, names_public: bool = False
) -> list[OfferInForce]:
    """An anonymous offer comes apart into its pairs, so that no unit is known by its shape."""
    if viewer.operator:
        return list(offers)
    own = [offer for offer in offers if _owns(viewer, offer.participant)]
    others = [offer for offer in offers if ended and not _owns(viewer, offer.participant)]
    if names_public:
        return own + [replace(offer, id=None) for offer in others]
    pairs = [
        replace(offer, participant=None, unit=None, id=None, barred=False, pairs=[replace(pair, bid=UNSET)])
        for offer in others
        for pair in offer.pairs
    ]
    return own + sorted(pairs, key=lambda o: (o.direction != "up", SIGN[o.direction] * o.pairs[0].price, o.pairs[0].mw))


def _owns(viewer: Viewer, participant: str | None) -> bool:
    return participant is not None and participant == viewer.participant


def _anonymous(line: Line, names_public: bool) -> Line:
    if names_public:
        return replace(line, offer_id=None)
    return replace(line, participant=None, unit=None, offer_id=None, pair=None, bid=UNSET, because=UNSET)


def _decision_for(decision: Decision, viewer: Viewer, lines: list[Line]) -> Decision:
    # A party knows the id of an order that moved its unit: it is on its transactions.
    knows_id = any(line.fate == "taken" and _owns(viewer, line.participant) for line in lines)
    return replace(decision, id=decision.id if knows_id else None, detail=None, lines=lines)


def _revision_for(revision: Revision, viewer: Viewer) -> Revision:
    if _owns(viewer, revision.participant):
        return revision
    return replace(revision, id=None, participant=None, unit=None)
