"""A seeded simulator of Romanian delivery days, with fictional parties."""

from ops.simulator.run import DEFAULT_BRPS, DEFAULT_UNITS, simulate

__all__ = ["DEFAULT_BRPS", "DEFAULT_UNITS", "simulate"]
