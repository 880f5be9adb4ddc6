"""A set of bids that comes in parts, as documents bring it. It is made whole before any rule sees it."""

from typing import NamedTuple

from msgspec.structs import replace

from handlers.balancing.terms_2024.lots import BidSet, Source, group_of
from schemas.bids import EnergyBids


class Whole(NamedTuple):
    message: EnergyBids
    kept: dict[str, Source]  # by code, the earlier bids that it leaves as they were
    fallen: list[str]  # the codes of the bids that go with a withdrawn one of their group (Bids 8.4)


def made_whole(message: EnergyBids, earlier: BidSet | None) -> Whole:
    """A part replaces the bids that came under its name, and those whose codes it has or withdraws."""
    if not (message.part or message.withdrawn) or not earlier or earlier.message.participant != message.participant:
        return Whole(message, {}, [])
    standing, withdrawn = [lot for lot in earlier.lots if lot.kw], set(message.withdrawn)
    named = withdrawn | {bid.code for bid in message.bids}
    named |= {lot.bid.code for lot in standing if message.part and lot.source.part == message.part}
    broken = {group_of(lot.bid) for lot in standing if lot.bid.code in withdrawn} - {None}
    others = [lot for lot in standing if lot.bid.code not in named]
    kept = [lot for lot in others if group_of(lot.bid) not in broken]
    return Whole(
        replace(message, bids=[*(lot.bid for lot in kept), *message.bids]),
        {lot.bid.code: lot.source for lot in kept},
        [lot.bid.code for lot in others if group_of(lot.bid) in broken],
    )
