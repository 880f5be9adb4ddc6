"""What all requests to one gateway share."""

import asyncio

from infra.postgres.connection import Pool
from infra.postgres.feed import Standing
from infra.postgres.platform import Platform
from infra.settings import Settings
from streams.gateway.hub import Hub
from streams.gateway.limits import Allowances, Limits
from streams.gateway.rebuilt_books import RebuiltBooks
from streams.gateway.revocations import Revocations
from streams.gateway.turns import Turns
from streams.gateway.writer import Writer
from streams.stored_register import StoredRegister


class Services:
    def __init__(self, settings: Settings, limits: Limits, platform: Platform, database: Pool, now: Standing) -> None:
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

    def not_ready(self) -> str | None:
        if not self.hub.connected:
            return "PostgreSQL cannot be reached"
        return None if self.writer.connected else "Kafka cannot be reached"
