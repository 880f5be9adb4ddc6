"""The links to some servers' listeners, which can be cut without root. `relay.py` carries their traffic."""

import json
import os
import signal
import sys
import threading
from collections.abc import Mapping
from pathlib import Path

from infra.embedded.cluster.waiting import wait_until
from infra.embedded.errors import ServerError
from infra.embedded.ports import remembered_ports
from infra.embedded.processes.child import Child


class Network:
    """`links` names the listener that each leads to. Others connect to a link's front; its back is that listener."""

    def __init__(self, data: Path, name: str, links: Mapping[str, str]) -> None:
        self._folder = data.resolve() / name
        self._links = links
        self._plan = self._folder / "plan.json"
        command: list[str | Path] = [sys.executable, "-P", Path(__file__).with_name("relay.py"), self._plan]
        self._relay = Child(name, command, self._folder.parent / "logs" / f"{name}.log")
        self._ports: dict[str, int] = {}
        self._cuts: set[tuple[str, int | None]] = set()
        self._number = 0
        self._planning = threading.Lock()

    def front(self, link: str) -> int:
        return self._ports[link]

    def back(self, link: str) -> int:
        return self._ports[f"behind {self._links[link]}"]

    def start(self) -> None:
        with self._planning:
            if self._relay.alive:
                return
            self._folder.mkdir(parents=True, exist_ok=True)
            names = [*self._links, *(f"behind {name}" for name in dict.fromkeys(self._links.values()))]
            self._ports = self._ports or remembered_ports(self._folder / "ports.json", names)
            self._apply()

    def stop(self) -> None:
        self._relay.kill()
        self._cuts.clear()

    def cut(self, link: str, from_pid: int | None = None) -> None:
        """Hold all traffic on the link, or only that of the connections which one process makes."""
        with self._planning:
            self._cuts.add((link, from_pid))
            self._apply()

    def mend(self, *links: str) -> None:
        """By default, every link."""
        with self._planning:
            self._cuts = {(link, pid) for link, pid in self._cuts if links and link not in links}
            self._apply()

    def _apply(self) -> None:
        self._number += 1
        routes = [(self.front(link), self.back(link)) for link in self._links]
        cuts = [(self.front(link), pid) for link, pid in self._cuts]
        self._plan.write_text(json.dumps({"number": self._number, "routes": routes, "cuts": cuts}))
        applied = self._plan.with_suffix(".applied")
        applied.write_text("")
        if self._relay.alive:
            os.kill(self._relay.pid, signal.SIGUSR1)
        else:
            self._relay.start()
        wait_until(lambda: applied.read_text() == str(self._number) or not self._relay.alive, "the relay's answer")
        if not self._relay.alive:
            raise ServerError("The relay has stopped.", self._relay.log, self._relay.log_offset)
