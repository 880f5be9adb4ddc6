"""A user of the API, with aiohttp."""

import asyncio
import json
from contextlib import asynccontextmanager
from typing import NamedTuple

import aiohttp


class Reply(NamedTuple):
    status: int
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Event(NamedTuple):
    id: str
    name: str
    data: dict


class Feed:
    def __init__(self, response):
        self.response = response

    async def next(self):
        """The next event, or None once the feed has closed. The limit only keeps a failure from hanging."""
        fields = {}
        async with asyncio.timeout(60):
            async for line in self.response.content:
                name, _, value = line.decode().rstrip("\n").partition(": ")
                if name:
                    fields[name] = value
                elif "data" in fields:
                    return Event(fields["id"], fields["event"], json.loads(fields["data"]))
        return None

    async def take(self, count):
        return [await self.next() for _ in range(count)]

    async def until(self, is_last):
        events = [await self.next()]
        while not is_last(events[-1]):
            events.append(await self.next())
        return events


class Client:
    def __init__(self, session, url, token=None):
        self.session, self.url, self.token = session, url, token
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def _open(self, method, path, headers=None, **options):
        url = path if path.startswith("http") else self.url + path
        return self.session.request(method, url, headers=self._headers | (headers or {}), **options)

    async def request(self, method, path, **options):
        async with self._open(method, path, **options) as response:
            return Reply(response.status, response.headers, await response.read())

    async def get(self, path, **params):
        return await self.request("GET", path, params=params)

    async def read(self, path, **params):
        reply = await self.get(path, **params)
        assert reply.status == 200, reply.body
        return reply.json

    async def items(self, topic, **params):
        """Every page."""
        page = await self.read(f"/api/{topic}", **params)
        items = page["items"]
        while page["next"]:
            page = await self.read(page["next"])
            items += page["items"]
        return items

    async def post(self, topic, message, **params):
        return await self.request("POST", f"/api/{topic}", json=message, params=params)

    @asynccontextmanager
    async def feed(self, last_id=None, path="/api/feed", **params):
        headers = {"Last-Event-ID": last_id} if last_id else {}
        async with self._open("GET", path, headers, params=params) as response:
            assert response.status == 200, await response.text()
            try:
                yield Feed(response)
            finally:
                response.close()


def new_session():
    return aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0), read_bufsize=2**20)
