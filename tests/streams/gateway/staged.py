"""A gateway on a database of its own, where the test stores the outputs as a worker would and sets the clock."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

import aiohttp

from infra.embedded.ports import remembered_ports
from infra.postgres.tokens import create_token
from infra.postgres.writes.lanes import OutputRow, Results, commit, read_lane
from schemas.balancing_results import MarginalPrice
from schemas.codec import encode
from streams.gateway.access.limits import Limits
from streams.gateway.role import run_gateway
from tests.streams.gateway.client import Client
from tests.streams.gateway.patient import PATIENT_LIMITS
from tests.support.scenario import INTERVAL

BULK_LANE = 4


def price(revision=1, interval=INTERVAL, product="mfrr", direction="up"):
    return MarginalPrice(
        interval=datetime.fromisoformat(interval),
        product=product,
        direction=direction,
        price=Decimal("100.00"),
        mwh=Decimal("1.000"),
        revision=revision,
    )


class Stage:
    def __init__(self, settings, database, session, dashboard):
        self.port = remembered_ports(dashboard / "port.json", ["http"])["http"]
        self.settings = replace(settings, http=f"http://127.0.0.1:{self.port}")
        self.database, self.dashboard = database, dashboard
        self.public = Client(session, self.settings.http)
        self._task = None

    async def restart(self, **limits):
        await self.stop()
        self._task = asyncio.create_task(run_gateway(self.settings, self.dashboard, Limits(**PATIENT_LIMITS | limits)))
        async with asyncio.timeout(120):
            while True:
                assert not self._task.done(), self._task.result()
                with suppress(aiohttp.ClientConnectionError):
                    if (await self.public.get("/readyz")).status == 200:
                        return
                await asyncio.sleep(0.02)

    async def stop(self):
        if self._task:
            self._task.cancel()
            with suppress(asyncio.CancelledError):
                await self._task

    async def client(self, participant=None):
        """That participant's, or else an operator's."""
        return Client(self.public.session, self.public.url, await create_token(self.database, participant))

    async def set_clock(self, time):
        await self.database.execute("UPDATE sequencer SET clock = $1", datetime.fromisoformat(time))

    async def publish(self, *outputs, lane=0, transaction=None):
        database = transaction or self.database
        rows = [OutputRow(output.topic, output.key, output.at, output.owner, encode(output)) for output in outputs]
        before = await read_lane(database, lane)
        await commit(database, lane, before, before.position + 1, Results(outputs=rows))

    async def metric(self, name):
        lines = (await self.public.get("/metrics")).body.decode().splitlines()
        return next(float(line.split()[-1]) for line in lines if line.startswith(f"{name} "))
