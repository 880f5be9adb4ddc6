"""A script that passes TCP connections on, and can hold their traffic back: relay.py PLAN.

PLAN is a JSON file, read again on SIGUSR1. Its `routes` pair a port to listen on with the port behind it. Each of its
`cuts` pairs a listening port with the process whose connections to it are held, or null for all. Once a plan is in
force, its `number` is written to PLAN.applied.

Held traffic is neither refused nor dropped: as across a broken link, TCP delivers it when the link is back.
"""

import json
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

import psutil

LOOPBACK = "127.0.0.1"
_CHUNK_BYTES = 256 * 1024

_cuts: list[tuple[int, int | None]] = []
_replanned = threading.Condition()


class _Connection:
    def __init__(self, client: socket.socket, client_port: int, port: int) -> None:
        self._client = client
        self._client_port = client_port
        self._port = port
        self._made_by: dict[int, bool] = {}

    def serve(self, target: int) -> None:
        with suppress(OSError), self._client:
            self._wait_while_cut()
            with socket.create_connection((LOOPBACK, target)) as server:
                back = threading.Thread(target=self._pass_on, args=(server, self._client), daemon=True)
                back.start()
                self._pass_on(self._client, server)
                back.join()

    def _pass_on(self, source: socket.socket, sink: socket.socket) -> None:
        buffer = memoryview(bytearray(_CHUNK_BYTES))
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while size := source.recv_into(buffer):
                self._wait_while_cut()
                sink.sendall(buffer[:size])
        # Nor does the news that one end has closed cross a cut.
        self._wait_while_cut()
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def _wait_while_cut(self) -> None:
        if _cuts:
            with _replanned:
                _replanned.wait_for(lambda: not any(port == self._port and self._is_from(pid) for port, pid in _cuts))

    def _is_from(self, pid: int | None) -> bool:
        if pid is not None and pid not in self._made_by:
            try:
                ports = {end.laddr.port for end in psutil.Process(pid).net_connections("tcp4")}
            except psutil.Error:
                ports = set()
            self._made_by[pid] = self._client_port in ports
        return pid is None or self._made_by[pid]


def _accept(listener: socket.socket, port: int, target: int) -> None:
    while True:
        with suppress(ConnectionError):
            client, (_, client_port) = listener.accept()
            threading.Thread(target=_Connection(client, client_port, port).serve, args=(target,), daemon=True).start()


def main() -> None:
    # Blocked before any thread starts, so that only `sigwait` takes it.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
    path = Path(sys.argv[1])
    for port, target in json.loads(path.read_text())["routes"]:
        listener = socket.create_server((LOOPBACK, port), backlog=512)
        threading.Thread(target=_accept, args=(listener, port, target), daemon=True).start()
    while True:
        plan = json.loads(path.read_text())
        with _replanned:
            _cuts[:] = plan["cuts"]
            _replanned.notify_all()
        path.with_suffix(".applied").write_text(str(plan["number"]))
        signal.sigwait([signal.SIGUSR1])


if __name__ == "__main__":
    main()
