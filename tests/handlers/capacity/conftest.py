import pytest

from handlers.accounts.market import MARKET as METERING
from handlers.capacity.market import MARKET
from handlers.journal.market import Markets
from handlers.register.market import MARKET as REGISTER


@pytest.fixture
def capacity_alone(monkeypatch):
    """Replays months quickly, by leaving out the other markets and their deadline for every interval."""
    monkeypatch.setattr("streams.replay.all_markets", lambda: Markets([MARKET, METERING, REGISTER]))
