"""What a file as a whole tells about a value that could be read in two ways."""

from typing import Generic, TypeVar

_T = TypeVar("_T")


class Reread(Exception):
    """A later value showed something that an earlier one depended on."""


class Habit(Generic[_T]):
    """Such as the decimal mark: values that show it settle those that do not."""

    def __init__(self, told: _T | None = None) -> None:
        self.told = told
        self.shown: set[_T] = set()
        self._asked = False

    def show(self, way: _T) -> None:
        if way not in self.shown:
            self.shown.add(way)
            if self._asked:
                self._asked = False
                raise Reread

    def settle(self) -> _T | None:
        """The one way that the sender told or the file showed."""
        if self.told is not None:
            return self.told
        self._asked = True
        return next(iter(self.shown)) if len(self.shown) == 1 else None
