"""Keeps the import paths of earlier releases working. Each package's `__init__` imports it."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

# Where they were, where they are, and which: modules of a package, or names of a module. OLD=NEW is also renamed.
# fmt: off
MOVED = (
    ("handlers.balancing", "handlers.balancing.terms_2020",
     "activation congestion offers precedent reach reasons state"),
    ("handlers.balancing", "handlers.balancing.terms_2020.merit", "acceptance band ladder lumps stack"),
    ("handlers.balancing.commitments", "handlers.balancing.terms_2020.selection", "Selection"),
    ("handlers.balancing.views", "handlers.balancing.terms_2020.views",
     "afrr_order band_cover mfrr_cover reserve_cover tertiary_order"),
    ("handlers.balancing", "handlers.balancing.explain", "disclosure retrace summary what_if"),
    ("handlers.balancing.explain", "handlers.balancing.explain.explanation", "explain offers_in_force"),
    ("handlers.metering", "handlers.accounts", "book delivery facts market positions views"),
    ("handlers.metering", "handlers.accounts.metering", "intake readings totals"),
    ("handlers.metering", "schemas", "names=books"),
    ("handlers.schedules", "handlers.accounts.schedules",
     "borders deadlines inherited market matching submissions transfers validation"),
    ("handlers.capacity", "handlers.capacity.day",
     "auction book contests curtailment direction nominations publisher state views"),
    ("handlers.dayahead", "handlers.dayahead.orders", "guarantee limits second_auction standing validation"),
    ("handlers.settlement", "schemas", "names=books"),
    ("handlers.settlement", "handlers.settlement.runs", "day gaps interval prices providers redistribution run tally"),
    ("infra.embedded", "infra.embedded.processes",
     "account child freezing lock rotation server_process shed_root startup"),
    ("infra.formats", "infra.formats.xml", "capacity_bids rates reserve_bids schedules time_series xml_in=parsing"),
    ("infra.formats", "infra.formats.tables",
     "amounts assembly cells columns coverage dates habits header layouts row_reader slots staging table vocabulary"),
    ("infra.formats", "infra.formats.tables.sources", "sheets workbook"),
    ("infra.formats.numbers", "infra.formats.tables.amounts", "Numbers"),
    ("infra.formats.numbers", "infra.formats.tables.sources.sheets", "InEuros Numeric"),
    ("infra.formats.tables.sources.sheets", "infra.formats.tables.sources.csv_file", "csv_sheet"),
    ("infra.formats.tables.vocabulary", "infra.formats.folding", "fold"),
    ("infra.formats", "infra.formats.out",
     "acknowledgement figures publications templates topic_tables units tables_out=tables xml_out=documents"),
    ("infra.postgres", "infra.postgres.reads", "audit feed journal receipts repeats results tenures"),
    ("infra.postgres", "infra.postgres.writes", "handing_on lanes sequencing"),
    ("infra.postgres", "infra.postgres.guard", "binding clock_jumps holds orphans"),
    ("streams.gateway", "streams.gateway.access", "caller limits permissions revocations tls visibility"),
    ("streams.gateway", "streams.gateway.feed", "cursor events hub subscriber"),
    ("streams.gateway", "streams.gateway.description", "json_schema openapi reference_page"),
    ("streams.gateway", "streams.gateway", "following=catching_up"),
    ("streams.gateway.route", "streams.gateway.routes", "all_routes"),
    ("streams.gateway.route", "streams.gateway.parameters", "SPAN_PARAMETERS"),
    ("streams.sequencer.clocks", "streams.sequencer.soundings", "BEAT"),
    ("ops.bench", "ops.bench.rig", "baselines figure market order_books past_month peers"),
    ("ops.cli", "ops.cli._parts",
     "_archives=archives _expiry=expiry _files=files _intake=intake _notes=notes _period=period _platform=platform "
     "_printing=printing _revocations=revocations _servers=servers _source=source _stopping=stopping"),
    ("ops.simulator", "ops.simulator.actors",
     "auctions bidding capacity dayahead declarations dispatcher faults meters outage regulator schedules"),
)
# fmt: on

_HOMES: dict[str, dict[str, tuple[str, str]]] = {}
for _old, _new, _names in MOVED:
    for _name in _names.split():
        _HOMES.setdefault(_old, {})[_name.partition("=")[0]] = _new, _name.rpartition("=")[2]


def _moved(old: str, name: str) -> object:
    if name not in _HOMES[old]:
        raise AttributeError(f"module {old!r} has no attribute {name!r}")
    home, name = _HOMES[old][name]
    module = import_module(home)
    return getattr(module, name) if hasattr(module, name) else import_module(f"{home}.{name}")


class _Remainder(SourceFileLoader):
    """Loads a module that something has left. If it has no file, everything has."""

    def exec_module(self, module: ModuleType) -> None:
        if self.path:
            super().exec_module(module)
        vars(module)["__getattr__"] = partial(_moved, self.name)


class _Alias(SourceFileLoader):
    """Gives the moved module itself, so that both paths lead to the same classes and state."""

    def exec_module(self, module: ModuleType) -> None:
        package, _, name = self.name.rpartition(".")
        sys.modules[self.name] = import_module(".".join(_HOMES[package][name]))


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        package, _, child = name.rpartition(".")
        if child in _HOMES.get(package, ()):
            return ModuleSpec(name, _Alias(name, ""))
        if name not in _HOMES:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None, is_package=True)
        spec.loader = _Remainder(name, spec.origin or "")
        return spec


sys.meta_path.insert(0, _Finder())
