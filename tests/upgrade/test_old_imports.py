"""Each file in imports/ lists the modules of a release, each with the public names that it defined."""

import subprocess
import sys
from datetime import date
from decimal import Decimal
from importlib import import_module
from pathlib import Path

import pytest

from handlers.register.history import RegisterHistory
from schemas.aliases import MOVED
from schemas.calendar import EARLIEST
from schemas.capacity_register import CapacityBaseRate

RELEASES = sorted(Path(__file__).with_name("imports").glob("*.txt"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_module_of_a_release_imports_and_has_its_names(release):
    missing = []
    for path, *names in map(str.split, release.read_text().splitlines()):
        module = import_module(path)
        missing += [f"{path}.{name}" for name in names if not hasattr(module, name)]
    assert not missing


def test_an_old_path_leads_to_the_very_thing_at_the_new_one():
    for old, new, names in MOVED:
        for name in names.split():
            was, _, now = name.partition("=")
            assert getattr(import_module(old), was) is getattr(import_module(new), now or was), (old, name)


@pytest.mark.parametrize(
    "program",
    [
        "import handlers.metering.names; assert handlers.metering.names.ACCOUNTS_BOOK == 'accounts'",
        "from handlers.schedules import matching; assert matching.Matching",
        "from handlers.balancing.explain import explain; assert callable(explain)",
        "import infra.formats.table as table; assert table.__spec__.name == 'infra.formats.tables.table'",
        "from streams.gateway.cursor import *; assert Cursor",
        "from ops.cli._printing import printer",
    ],
)
def test_an_old_path_works_as_a_programs_first_import(program):
    subprocess.run([sys.executable, "-W", "error", "-c", program], check=True)


def test_what_never_existed_is_still_missing():
    with pytest.raises(ModuleNotFoundError, match=r"handlers\.metering\.nothing"):
        import_module("handlers.metering.nothing")
    assert not hasattr(import_module("handlers.balancing"), "nothing")


def test_late_interest_by_the_functions_of_the_first_release():
    billing, history = import_module("handlers.capacity.billing"), RegisterHistory()
    due, margin = date(2026, 6, 10), Decimal(8)
    days = billing.arrears(Decimal(1000), [billing.Payment(date(2026, 6, 12), Decimal(635))], due, date(2026, 6, 13))
    assert [(day.day, eur) for day, eur in days] == [(11, 1000), (12, 1000), (13, 365)]
    assert billing.late_interest_eur(days, history.latest, margin) is None
    history.add(CapacityBaseRate(from_=due, percent=Decimal(2)), EARLIEST)
    assert billing.late_interest_eur(days, history.latest, margin) == Decimal("0.65")  # 2,365 at 10%, over 365
