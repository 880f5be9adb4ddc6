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
    ("handlers.balancing", "handlers.balancing.explain", "disclosure retrace summary what_if"),
    ("handlers.balancing", "handlers.balancing.terms_2020",
     "activation congestion offers precedent reach reasons state"),
    ("handlers.balancing", "handlers.balancing.terms_2020.merit", "acceptance band ladder lumps stack"),
    ("handlers.balancing.commitments", "handlers.balancing.terms_2020.selection", "Selection"),
    ("handlers.balancing.explain", "handlers.balancing.explain.explanation", "explain offers_in_force"),
    ("handlers.balancing.terms_2020.offers", "handlers.balancing.providers", "is_licensed"),
    ("handlers.balancing.views", "handlers.balancing.terms_2020.views",
     "afrr_order band_cover mfrr_cover reserve_cover tertiary_order"),
    ("handlers.capacity", "handlers.capacity", "holdings=market roster=eligibility"),
    ("handlers.capacity", "handlers.capacity.day",
     "auction book contests curtailment direction nominations publisher state views"),
    ("handlers.capacity", "handlers.journal", "changes=outbox"),
    ("handlers.dayahead", "handlers.dayahead.orders", "guarantee limits second_auction standing validation"),
    ("handlers.metering", "handlers.accounts", "book delivery facts market positions views"),
    ("handlers.metering", "handlers.accounts.metering", "intake readings totals"),
    ("handlers.metering", "schemas", "names=books"),
    ("handlers.register", "handlers.register", "bars=standing points=directory"),
    ("handlers.schedules", "handlers.accounts.schedules",
     "borders deadlines=submissions inherited=matching market matching submissions transfers=matching validation"),
    ("handlers.settlement", "handlers.settlement", "mending=contests owed=exposure"),
    ("handlers.settlement", "handlers.settlement.runs", "day gaps interval prices providers redistribution run tally"),
    ("handlers.settlement", "schemas", "names=books"),
    ("infra.embedded", "infra.embedded", "socket_folder=postgres"),
    ("infra.embedded", "infra.embedded.processes",
     "account child freezing lock rotation server_process shed_root startup"),
    ("infra.formats", "infra.formats.out",
     "acknowledgement figures=publications publications tables_out=tables templates topic_tables units=topic_tables "
     "xml_out=documents"),
    ("infra.formats", "infra.formats.tables",
     "amounts assembly cells columns coverage dates habits header layouts row_reader slots staging table vocabulary"),
    ("infra.formats", "infra.formats.tables.sources", "sheets workbook"),
    ("infra.formats", "infra.formats.xml", "capacity_bids rates reserve_bids schedules time_series xml_in=parsing"),
    ("infra.formats.numbers", "infra.formats.tables.amounts", "Numbers"),
    ("infra.formats.numbers", "infra.formats.tables.sources.sheets", "InEuros Numeric"),
    ("infra.formats.tables.sources.sheets", "infra.formats.tables.sources.csv_file", "csv_sheet"),
    ("infra.formats.tables.vocabulary", "infra.formats.text", "fold"),
    ("infra.kafka", "infra.kafka", "batches=sending senders=records"),
    ("infra.postgres", "infra.postgres", "backed_up_tokens=backup"),
    ("infra.postgres", "infra.postgres.guard", "binding clock_jumps holds orphans"),
    ("infra.postgres", "infra.postgres.reads", "audit feed journal receipts repeats=receipts results tenures"),
    ("infra.postgres", "infra.postgres.writes", "handing_on lanes sequencing"),
    ("infra.postgres.archive", "infra.postgres.archive", "files=catalogue"),
    ("ops", "ops", "playback=ordering"),
    ("ops.bench", "ops.bench.rig", "baselines figure market order_books past_month peers"),
    ("ops.cli", "ops.cli", "_expiry=token"),
    ("ops.cli", "ops.cli._parts",
     "_archives=platform _files=files _intake=intake _notes=notes _period=period _platform=platform "
     "_printing=printing _revocations=revocations _servers=servers _source=source _stopping=stopping"),
    ("ops.drill.cluster", "ops.drill.cluster", "platform=faults report=run"),
    ("ops.simulator", "ops.simulator", "auctions=run grid=world"),
    ("ops.simulator", "ops.simulator.actors",
     "bidding capacity dayahead declarations dispatcher faults=bidding meters outage regulator schedules"),
    ("streams.doctor.cluster", "infra.kafka.topics", "JOURNALS"),
    ("streams.gateway", "streams.gateway", "following=catching_up"),
    ("streams.gateway", "streams.gateway.access", "caller limits permissions revocations tls turns=limits visibility"),
    ("streams.gateway", "streams.gateway.description", "json_schema openapi reference_page"),
    ("streams.gateway", "streams.gateway.feed", "cursor events hub subscriber=hub"),
    ("streams.gateway.route", "streams.gateway.parameters", "SPAN_PARAMETERS"),
    ("streams.gateway.route", "streams.gateway.routes", "all_routes"),
    ("streams.sequencer.clocks", "streams.sequencer.soundings", "BEAT"),
    ("streams.worker", "streams.worker", "courtesy=context"),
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


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        package, _, name = self.name.rpartition(".")
        if name in _HOMES.get(package, ()):
            # The moved module itself, so that both paths lead to the same classes and state.
            sys.modules[self.name] = import_module(".".join(_HOMES[package][name]))
        elif self.path:  # with no file, all that it held has left
            super().exec_module(module)
        vars(module)["__getattr__"] = partial(_moved, self.name)


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        package, _, child = name.rpartition(".")
        if name not in _HOMES and child not in _HOMES.get(package, ()):
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None, is_package=True)
        spec.loader = _Loader(name, spec.origin or "")
        return spec


sys.meta_path.insert(0, _Finder())
