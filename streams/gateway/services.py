"""What all requests to one gateway share."""

import asyncio

from infra.postgres.connection import Pool
from infra.postgres.platform import Platform
from infra.postgres.reads.feed import Standing
from infra.settings import Settings
from streams.gateway.access.limits import Allowances, Limits, Turns
from streams.gateway.access.revocations import Revocations
from streams.gateway.feed.hub import Hub
from streams.gateway.rebuilt_books import RebuiltBooks
from streams.gateway.writer import Writer
from streams.guard.watch import Guard
from streams.stored_register import StoredRegister


class Services:
    def __init__(
        self,
        settings: Settings,
        limits: Limits,
        platform: Platform,
        database: Pool,
        now: Standing,
        guard: Guard | None = None,
    ) -> None:
        self._guard = guard
        self.settings = settings
        self.limits = limits
        self.platform = platform
        self.database = database
        self.register = StoredRegister()
        self.allowances = Allowances(limits)
        self.hub = Hub(settings.postgres, platform, now, limits)
        self.writer = Writer(settings)
        self.revocations = Revocations(settings, database)
        self.books = RebuiltBooks(database)
        self.file_turns = Turns()
        # After a restart every client catches up at once, and must leave connections for other requests.
        self.catch_up_turns = asyncio.Semaphore(3)

    @property
    def behind(self) -> str | None:
        """Why the database's values are not the latest that were published, if they are not."""
        return self._guard.not_ready if self._guard and self._guard.behind else None

    async def trust_database(self, platform: Platform) -> None:
        """Until cancelled. What was read from an earlier server may be what this one has lost."""
        self.register, self.books = StoredRegister(), RebuiltBooks(self.database)
        await asyncio.Event().wait()

    def not_ready(self) -> str | None:
        if not self.hub.connected:
            return "PostgreSQL cannot be reached"
        if not self.writer.connected:
            return "Kafka cannot be reached"
        return self._guard.not_ready if self._guard else None
