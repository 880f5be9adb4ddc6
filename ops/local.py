"""The whole platform on one machine: embedded servers, and each role in a process of its own."""

import asyncio
import json
import os
import ssl
import sys
import time
import urllib.request
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from prometheus_client.parser import text_string_to_metric_families

from infra.embedded.ports import LOOPBACK, remembered_ports
from infra.embedded.processes.child import Child
from infra.embedded.processes.startup import silent
from infra.embedded.servers import Kafka, Postgres, ServerError, Servers
from infra.settings import ENDPOINTS_FILE, Clock, KafkaSecurity, Settings
from streams.gateway.access.tls import CERT_VARIABLE
from streams.outages import despite_outages
from streams.prepare import prepare

ALL_ROLES = ("sequencer", "worker", "gateway")
THIS_RELEASE = (sys.executable, "-P", "-m", "ops")

_READY_SECONDS = 120
# Loopback must not go through a proxy that the environment names.
# A gateway's certificate is for its public name, and these calls carry no secret, so it is not checked.
_DIRECT = urllib.request.build_opener(
    urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=ssl._create_unverified_context())
)


class Role(Child):
    """A `cumpana run` process. Its name is its role's, numbered from the second on: worker, worker-2."""

    def __init__(
        self, name: str, data: Path, settings: Settings, port: int, program: Sequence[str] = THIS_RELEASE
    ) -> None:
        role = name.partition("-")[0]
        scheme = "https" if role == "gateway" and os.environ.get(CERT_VARIABLE) else "http"
        self.url = f"{scheme}://{LOOPBACK}:{port}"
        environment = {name: value for name, value in os.environ.items() if not name.startswith("CUMPANA_KAFKA")}
        environment |= {"CUMPANA_KAFKA": settings.kafka, "CUMPANA_POSTGRES": settings.postgres}
        environment["CUMPANA_CLOCK"] = settings.clock or ""
        environment["CUMPANA_HTTP" if role == "gateway" else "CUMPANA_METRICS"] = f"{LOOPBACK}:{port}"
        command = [*program, "run", role]
        super().__init__(name, command, data / "logs" / f"{name}.log", environment, stop_timeout_s=8)

    @property
    def ready(self) -> bool:
        try:
            with _DIRECT.open(f"{self.url}/readyz", timeout=2):
                return True
        except OSError:
            return False

    def metrics(self) -> dict[str, float]:
        """Each metric summed over its labels; none if the role does not answer."""
        totals: dict[str, float] = defaultdict(float)
        with suppress(OSError), _DIRECT.open(f"{self.url}/metrics", timeout=2) as response:
            for family in text_string_to_metric_families(response.read().decode()):
                for sample in family.samples:
                    totals[sample.name] += sample.value
        return totals


class LocalPlatform:
    """Runs inside a `with` block, and leaves nothing running after it.

    `kafka` and `postgres` take the place of the lone servers: see `infra.embedded.cluster`.
    """

    settings: Settings
    program: Sequence[str] = THIS_RELEASE
    """The `cumpana` command that runs the roles."""

    def __init__(
        self,
        data: Path,
        clock: Clock | None = None,
        roles: Sequence[str] = ALL_ROLES,
        progress: Callable[[str], None] = silent,
        *,
        kafka: Kafka | None = None,
        postgres: Postgres | None = None,
    ) -> None:
        self.data = data.resolve()
        self.servers = Servers(self.data, progress, kafka=kafka, postgres=postgres)
        self.roles: dict[str, Role] = {}
        self._clock = clock
        self._role_names = roles
        self._progress = progress
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as exits:
            self.servers.claim()
            exits.callback(self.servers.__exit__)
            # One left by a crash would say that we are ready.
            self._withdraw_endpoints()
            exits.callback(self._withdraw_endpoints)
            self.servers.start()
            exits.callback(self.stop_roles)
            found = Settings.with_environment(self.servers.kafka.address, self.servers.postgres.dsn)
            self.settings = replace(found, clock=self._clock or found.clock, security=KafkaSecurity(), http=None)
            # Another release makes its own, as its first role starts.
            if self.program == THIS_RELEASE:
                self._progress("Making the topics and tables")
                preparing = despite_outages("up", partial(prepare, self.settings))
                platform = asyncio.run(asyncio.wait_for(preparing, _READY_SECONDS))
                self.settings = replace(self.settings, clock=platform.clock)
            self.start_roles(*self._role_names)
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._exits.close()

    def start_roles(self, *names: str, wait: bool = True) -> None:
        (self.data / "ports").mkdir(exist_ok=True)
        for name in names:
            if name not in self.roles:
                port = remembered_ports(self.data / "ports" / f"{name}.json", ["http"])["http"]
                self.roles[name] = Role(name, self.data, self.settings, port, self.program)
            self._progress(f"Starting the {name}")
            self.roles[name].start()
        deadline = time.monotonic() + _READY_SECONDS
        for role in [self.roles[name] for name in names if wait]:
            self._await_start(role, deadline)
        if "gateway" in self.roles:
            self.settings = replace(self.settings, http=self.roles["gateway"].url)
        self._write_endpoints()

    def _await_start(self, role: Role, deadline: float) -> None:
        for attempt in count(1):
            if role.ready:
                return
            # The way out needs the servers running, so this must not end them.
            if not attempt % 20 and role.metrics().get("cumpana_held"):
                self._progress(f"The {role.name} has stopped itself: see {role.url}/readyz and docs/cluster.md")
                return
            if not role.alive or time.monotonic() > deadline:
                raise ServerError(f"The {role.name} did not start.", role.log, role.log_offset)
            time.sleep(0.05)

    def stop_roles(self) -> None:
        with ThreadPoolExecutor() as pool:
            list(pool.map(Role.stop, self.roles.values()))

    def revive(self) -> None:
        """Start again whatever has died."""
        for server in (self.servers.postgres, self.servers.kafka):
            if not server.alive:
                self._progress(f"{server.name} has stopped; starting it again")
                server.start()
        for role in self.roles.values():
            if not role.alive:
                self._progress(f"The {role.name} ended with status {role.returncode}; see {role.log}")
                self.start_roles(role.name)

    def _write_endpoints(self) -> None:
        endpoints = {"kafka": self.settings.kafka, "postgres": self.settings.postgres, "http": self.settings.http}
        draft = self.data / f"{ENDPOINTS_FILE}.new"
        draft.touch()
        if urlsplit(self.settings.postgres).password:
            draft.chmod(0o600)
        draft.write_text(json.dumps(endpoints | {"roles": {name: role.url for name, role in self.roles.items()}}))
        draft.replace(self.data / ENDPOINTS_FILE)

    def _withdraw_endpoints(self) -> None:
        (self.data / ENDPOINTS_FILE).unlink(missing_ok=True)
