"""The one place that names every market."""

from functools import cache

from handlers.accounts.market import MARKET as ACCOUNTS
from handlers.accounts.schedules.market import MARKET as SCHEDULES
from handlers.balancing.market import MARKET as BALANCING
from handlers.capacity.market import MARKET as CAPACITY
from handlers.dayahead.market import MARKET as DAYAHEAD
from handlers.journal.market import Markets
from handlers.reference.market import MARKET as REFERENCE
from handlers.register.market import MARKET as REGISTER
from handlers.reserves.market import MARKET as RESERVES
from handlers.settlement.market import MARKET as SETTLEMENT


@cache
def all_markets() -> Markets:
    """A message that several take is journaled for them in this order."""
    return Markets((BALANCING, CAPACITY, DAYAHEAD, ACCOUNTS, REFERENCE, REGISTER, RESERVES, SCHEDULES, SETTLEMENT))
