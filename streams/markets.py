"""Finds the markets: each subpackage of `handlers` whose `market` module holds a `MARKET`."""

import importlib
import importlib.util
import pkgutil
from functools import cache

import handlers
from handlers.journal.market import Markets


@cache
def all_markets() -> Markets:
    names = sorted(f"handlers.{subject.name}.market" for subject in pkgutil.iter_modules(handlers.__path__))
    modules = [importlib.import_module(name) for name in names if importlib.util.find_spec(name)]
    return Markets(module.MARKET for module in modules if hasattr(module, "MARKET"))
