"""Python's cycle collector, set for a process that works through a large journal."""

import gc


def collect_rarely() -> None:
    """Books are long-lived and nearly free of cycles; by default a third of the time goes on rescanning them."""
    gc.set_threshold(5_000_000, 50, 100)


def leave_to_the_system(state: object) -> None:
    """For a process about to end: freeing a day's books one object at a time would take most of a second."""
    cycle = [state]
    cycle.append(cycle)
    gc.freeze()
