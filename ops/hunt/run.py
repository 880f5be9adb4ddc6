"""Holds one generated month against every invariant."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ops.hunt import closure, firmness, orders, reserves, variants
from ops.hunt.ledger import Ledger
from ops.hunt.month import generate
from ops.hunt.play import Latest, Play, Step
from ops.hunt.story import Era, Sent, Story
from ops.hunt.terms_2024 import cycles, gates, prices, selection

_AT_EACH_STEP: tuple[Callable[[Step, Ledger], Iterator[str]], ...] = (
    closure.money_closes,
    closure.energy_closes,
    orders.orders_can_be_obeyed,
    gates.gates_hold,
    selection.bids_can_be_obeyed,
    selection.the_best_bids_are_taken,
    prices.bids_get_their_price,
    cycles.afrr_follows_its_bids,
    reserves.reserves_are_paid_as_bid,
    firmness.nobody_acts_alone,
    firmness.a_binding_figure_stays,
)


class Breach(NamedTuple):
    seed: int
    invariant: str
    what: str


def _played(messages: Iterable[Sent], play: Play | None = None) -> Latest:
    play = play or Play()
    for _ in play.steps(messages):
        pass
    return play.finish()


def the_future_does_not_reach_back(story: Story, usual: Latest) -> Iterator[str]:
    return variants.differences(story, usual, _played(variants.with_future_registrations(story)))


def order_does_not_matter(story: Story, usual: Latest) -> Iterator[str]:
    return variants.differences(story, usual, _played(variants.shuffled_and_repeated(story)))


def an_upgrade_changes_nothing(story: Story, usual: Latest) -> Iterator[str]:
    """Under the same rules, going on from what was published is going on as before, to the revision."""
    messages, play = story.messages(), Play()
    cut = story.dice.randrange(len(messages) // 2, len(messages))
    _played(messages[:cut], play)
    play.upgrade()
    yield from variants.differences(story, usual, _played(messages[cut:], play), exact=True)
    yield from (f"{topic} {key} is not what its book gives when built again" for topic, key in play.disagreements())


VARIANTS = (the_future_does_not_reach_back, order_does_not_matter, an_upgrade_changes_nothing)


def breaches_in(steps: Iterable[Step]) -> Iterator[tuple[str, str]]:
    """Each with the name of its invariant."""
    ledger = Ledger()
    for step in steps:
        ledger.note(step)
        for invariant in _AT_EACH_STEP:
            yield from ((invariant.__name__, what) for what in invariant(step, ledger))


def hunt(seed: int, era: Era = "2020") -> list[Breach]:
    """The month is checked at each step, and then against one of its variants; the seeds take these in turn."""
    story, play = generate(seed, era), Play()
    breaches = []
    try:
        for name, what in breaches_in(play.steps(story.messages())):
            breaches.append(Breach(seed, name, what))
        variant = VARIANTS[seed % len(VARIANTS)]
        breaches += [Breach(seed, variant.__name__, what) for what in variant(story, play.finish())]
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        breaches.append(Breach(seed, "no_book_halts", f"{error!r} at {where.filename}:{where.lineno}"))
    return breaches
