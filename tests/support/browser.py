"""The real platform with a headless Chromium in front of it.

    with Dashboard(tmp_path, "replay") as dashboard:     # a Platform; share one in a module, and no wider
        dashboard.play(scenario.lines)
        with dashboard.tab("/?page=settlement", participant="X") as tab:     # or operator=True; else the public
            expect(panel(tab, "Statements")).to_contain_text("1 200.00")

A tab is a Playwright page. It fails the test on an uncaught error or a breach of the Content-Security-Policy.
Playwright holds this thread's event loop, so the tests are not async and do not call asyncio.run.
"""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from playwright.sync_api import expect, sync_playwright

from infra.postgres.connection import connected
from infra.postgres.tokens import create_token
from tests.streams.gateway.patient import PatientPlatform
from tests.support.tools import chromium

# The limit only keeps a failure from hanging.
PATIENCE_MS = 45_000
expect.set_options(timeout=PATIENCE_MS)

_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


class Dashboard(PatientPlatform):
    def __enter__(self):
        executable, self._tokens = chromium(), {}
        with ExitStack() as exits:
            super().__enter__()
            exits.callback(super().__exit__)
            playwright = exits.enter_context(sync_playwright())
            self.browser = exits.enter_context(playwright.chromium.launch(executable_path=executable, args=_FLAGS))
            self._closing = exits.pop_all()
        return self

    def __exit__(self, *exception):
        self._closing.close()

    def catch_up(self, seconds=300):
        _aside(super().catch_up, seconds)

    def sql(self, query, *arguments):
        return _aside(super().sql, query, *arguments)

    def token(self, participant=None):
        """An operator's token, unless a participant is named."""
        if participant not in self._tokens:
            self._tokens[participant] = _aside(asyncio.run, self._new_token(participant))
        return self._tokens[participant]

    async def _new_token(self, participant):
        async with connected(self.settings.postgres) as connection:
            return await create_token(connection, participant)

    @contextmanager
    def tab(self, address="/", *, operator=False, participant=None, **options):
        """`options` are those of Playwright's `new_context`. The browser is far from Romania unless they move it."""
        usual = {"viewport": {"width": 1366, "height": 768}, "timezone_id": "America/Los_Angeles", "locale": "en-GB"}
        fragment = f"#token={self.token(participant)}" if operator or participant else ""
        faults = []
        with self.browser.new_context(base_url=self.settings.http, **usual | options) as context:
            context.set_default_timeout(PATIENCE_MS)
            context.on("weberror", lambda fault: faults.append(fault.error.stack or fault.error.message))
            context.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
            tab = context.new_page()
            tab.goto(address + fragment)
            try:
                yield tab
            finally:
                assert not faults, "\n".join(dict.fromkeys(faults))


def panel(tab, title):
    return tab.get_by_role("region", name=title, exact=True)


def tile(tab, title):
    return tab.get_by_role("group", name=title, exact=True)


def rows(place):
    """The rows of the tables in a panel, without their headings."""
    return place.locator("tbody tr")


def _aside(function, *arguments):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *arguments).result()
