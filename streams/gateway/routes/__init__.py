"""Each module here declares routes with `streams.gateway.route.route`, and is found by itself."""

import pkgutil
from functools import cache
from importlib import import_module

from streams.gateway.route import Route, declared_routes


@cache
def all_routes() -> list[Route]:
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return declared_routes()
