"""Parameters that change from a delivery day on. Each market declares a `RuleSet`, and asks `Register.rules_of`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from handlers.journal.rejected import Rejected
from schemas.quantities import fits

_P = TypeVar("_P", covariant=True)

Ranges: TypeAlias = Mapping[str, tuple[Decimal | int, Decimal | int]]  # by parameter, the least and the most


class RuleChange(Protocol):
    """A registration whose subject is the day from which it counts."""

    from_: date


@dataclass(frozen=True, eq=False)
class RuleSet(Generic[_P]):
    """The parameters are the message's fields, but for `id`, `from` and the scope. One left null stays as it was."""

    message: type[RuleChange]
    defaults: Callable[..., _P]  # such as a struct with defaults; it is given the parameters that have changed
    ranges: Ranges = field(default_factory=dict)
    decimals: int | None = None  # the most that a parameter with a range may have
    # Fields by which a change can be confined, such as to one border, with their values for this set.
    scope: Mapping[str, object] = field(default_factory=dict)

    def on(self, day: date, changes: Iterable[RuleChange]) -> _P:
        """Changes count in the order of their days. Of two from the same day, the later one prevails."""
        begun = sorted((change for change in changes if change.from_ <= day), key=lambda change: change.from_)
        return self.defaults(**self.changed_by(begun))

    def changed_by(self, changes: Iterable[Any]) -> dict[str, Any]:
        """What each parameter is last set to. Lists become tuples, since every book shares the result."""
        return {
            name: tuple(value) if isinstance(value, list) else value
            for change in changes
            if all(getattr(change, name) in (None, own) for name, own in self.scope.items())
            for name in change.__struct_fields__
            if (value := getattr(change, name)) is not None and name not in ("id", "from_", *self.scope)
        }

    def require_in_range(self, change: RuleChange) -> None:
        for name, (least, most) in self.ranges.items():
            if (value := getattr(change, name)) is None:
                continue
            if not least <= value <= most:
                raise Rejected("invalid", f"{name} {value} is not from {least} to {most}")
            if self.decimals is not None and not fits(Decimal(value), self.decimals):
                raise Rejected("invalid", f"{name} {value} has more than {self.decimals} decimals")
