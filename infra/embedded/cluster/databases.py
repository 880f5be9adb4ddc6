"""A PostgreSQL primary and its streaming standby, with the steps that a failover manager such as Patroni takes."""

import secrets
from collections.abc import Callable, Iterator
from pathlib import Path

from infra.embedded.cluster.member import Member
from infra.embedded.cluster.network import Network
from infra.embedded.cluster.waiting import wait_until
from infra.embedded.ports import LOOPBACK
from infra.embedded.postgres import DATABASE, USER
from infra.embedded.processes.startup import silent


class Databases:
    """`primary` and `standby` are each a `PostgresServer`, and change places at `promote`."""

    name = "PostgreSQL"
    dsn: str
    """Names both servers and asks for the one that can write. Known once started."""

    def __init__(self, data: Path, progress: Callable[[str], None] = silent, *, synchronous: bool = True) -> None:
        self.synchronous = synchronous
        self._members = (Member(1, data, progress), Member(2, data, progress))
        self._primary_file = data.resolve() / "database-primary"
        self._password_file = data.resolve() / "database-password"
        second_leads = self._primary_file.exists() and self._primary_file.read_text() == "2"
        self.primary, self.standby = reversed(self._members) if second_leads else self._members
        links = {link: member.name for member in self for link in (member.clients_link, member.standby_link)}
        self._network = Network(data, "database-network", links)

    def __iter__(self) -> Iterator[Member]:
        return iter(self._members)

    @property
    def alive(self) -> bool:
        return all(member.alive for member in self)

    def start(self) -> None:
        """Return when the primary serves and the standby has caught up."""
        self._network.start()
        for member in self:
            member.listen_on(self._network.back(member.clients_link))
        if not self._password_file.exists():
            self._password_file.touch(mode=0o600)
            self._password_file.write_text(secrets.token_hex(16))
        hosts = ",".join(f"{LOOPBACK}:{self._network.front(member.clients_link)}" for member in self)
        password = self._password_file.read_text()
        self.dsn = f"postgresql://{USER}:{password}@{hosts}/{DATABASE}?target_session_attrs=read-write"
        self.primary.start()
        if not self.standby.exists:
            self.primary.admit(USER, password)
        self.rejoin()

    def kill(self) -> None:
        for member in self:
            member.kill()

    def stop(self) -> None:
        # First, since a primary that stops would wait for a standby that is cut off to confirm the last of its log.
        self._network.stop()
        try:
            self.standby.stop()
        finally:
            self.primary.stop()

    def cut_from_clients(self) -> None:
        """Cut the primary off from all but its standby."""
        self._network.cut(self.primary.clients_link)

    def hold_replication(self) -> None:
        """Cut the standby off from the primary. If it is synchronous, commits wait: see `commit_alone`."""
        self._network.cut(self.primary.standby_link)

    def mend(self) -> None:
        """End every cut."""
        self._network.mend()

    def commit_alone(self) -> None:
        """Stop waiting for a synchronous standby that is lost. Until `rejoin`, promoting it would lose commits."""
        self.primary.configure("synchronous_standby_names", "")

    def promote(self) -> None:
        """Make the standby the primary, committing alone. The old primary is left as it is, until `rejoin`."""
        self.standby.ask("SELECT pg_promote(wait => false)")
        wait_until(lambda: not self.standby.ask("SELECT pg_is_in_recovery()"), f"the promotion of {self.standby.name}")
        self.primary, self.standby = self.standby, self.primary
        self._primary_file.write_text(str(self.primary.number))

    def rejoin(self) -> None:
        """End every cut and bring the standby back, from a base backup if it was the primary.

        Returns when it has all that was committed, and is synchronous again if the pair is.
        """
        if not self.standby.is_standby:
            port, password = self._network.front(self.primary.standby_link), self._password_file.read_text()
            self.standby.copy_from(self.primary, f"host={LOOPBACK} port={port} user={USER} password={password}")
        self.mend()
        self.standby.thaw()
        self.standby.start()
        self._wait_for_standby("state = 'streaming'")
        self.primary.configure("synchronous_standby_names", "*" if self.synchronous else "")
        self._wait_for_standby(f"sync_state = '{'sync' if self.synchronous else 'async'}'")
        self.wait_until_in_sync()

    def wait_until_in_sync(self) -> None:
        """Until the standby has stored all that is committed now."""
        written = self.primary.ask("SELECT pg_current_wal_flush_lsn()::text")
        self._wait_for_standby(f"flush_lsn >= '{written}'")

    def _wait_for_standby(self, condition: str) -> None:
        query = f"SELECT count(*) FROM pg_stat_replication WHERE application_name = 'walreceiver' AND {condition}"
        wait_until(lambda: self.primary.ask(query), f"a standby with {condition}")
