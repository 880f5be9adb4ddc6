"""Other ways in which the same month could have come, and the figures that they must leave as they are."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from handlers.journal.differences import changes
from ops.hunt import cast
from ops.hunt.play import Latest
from ops.hunt.story import Sent, Story
from schemas.calendar import DAY, HOUR, MILLISECOND, parse_stamp

# When and in what place a message came.
_OF_RECEIPT = frozenset(
    ("revision", "registration", "offer_registration", "register_version", "inputs_digest", "time_mark", "since")
)
_NO_FIGURES = ("acks", "alarms", "brp-register", "capacity-participants")


def with_future_registrations(story: Story) -> list[Sent]:
    """Each is dated after the month, and entered at some time in it or after it."""
    messages, dice = story.messages(), story.dice
    first = next(n for n, sent in enumerate(messages) if sent.mark >= story.opening + HOUR)
    # CET days start an hour later, so the day after next is the first that is wholly in the future.
    for kind, fields in cast.changes(story, story.day + dice.choice([2, 30]) * DAY):
        value = {"type": kind} | {name.rstrip("_"): str(v) if name == "from_" else v for name, v in fields.items()}
        mark = dice.choice([sent.mark for sent in messages[first:] if sent.mark < story.end]) - 2 * MILLISECOND
        if all(abs(sent.mark - mark) >= 2 * MILLISECOND for sent in messages):
            messages.append(Sent(mark, value))
    return sorted(messages, key=lambda sent: sent.mark)


def shuffled_and_repeated(story: Story) -> list[Sent]:
    """Independent messages swap places. One with an id comes again at any time, and one without it at once."""
    messages, dice = story.messages(), story.dice
    batches = defaultdict(list)
    for n, sent in enumerate(messages):
        if sent.batch:
            batches[sent.batch].append(n)
    for places in batches.values():
        for n, other in zip(places, dice.sample([messages[n] for n in places], len(places)), strict=True):
            messages[n] = other._replace(mark=messages[n].mark)
    repeats = {}
    for n in dice.sample(range(len(messages) - 1), len(messages) // 4):
        after = dice.randrange(n, len(messages) - 1) if "id" in messages[n].value else n
        repeats[after] = messages[n]._replace(mark=messages[after].mark + 2 * MILLISECOND)
    return sorted([*messages, *repeats.values()], key=lambda sent: sent.mark)


def _figures(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _figures(inner) for name, inner in value.items() if name not in _OF_RECEIPT}
    return [_figures(inner) for inner in value] if isinstance(value, list) else value


def differences(story: Story, usual: Latest, other: Latest, *, exact: bool = False) -> Iterator[str]:
    """In what is about the month. Unless `exact`, how the messages were numbered and revised is left aside."""
    for topic in sorted((usual.keys() | other.keys()).difference(() if exact else _NO_FIGURES)):
        for key in sorted(usual[topic].keys() | other[topic].keys()):
            one, another = usual[topic].get(key), other[topic].get(key)
            if one != another and (exact or _is_of_the_month(one or another or {}, story)):
                if not exact:
                    one, another = _figures(one), _figures(another)
                yield from (f"{topic} {key}: {change}" for change in changes(one, another))


def _is_of_the_month(value: dict[str, Any], story: Story) -> bool:
    if moment := value.get("interval") or value.get("start"):
        return parse_stamp(moment) < story.end
    return str(value.get("day") or value.get("month") or story.month).startswith(story.month)
