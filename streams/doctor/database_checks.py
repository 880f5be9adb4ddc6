"""Judges PostgreSQL, and the way to it."""

import re
from collections.abc import Iterator

from infra.postgres.guard.binding import Binding
from infra.postgres.migrate import migrations
from streams.doctor.database import Pooling, ServerFacts
from streams.doctor.findings import Remark

_DIRECTLY = "Give CUMPANA_POSTGRES the address of PostgreSQL itself."
_SYNCHRONOUS = "Name a standby in synchronous_standby_names, with synchronous_commit=on."
_WAYS_OUT = {
    "database_behind": "Bring back the server that has the lost commits, or run `cumpana recover`.",
    "clock": "Set the wrong clock right. See docs/cluster.md.",
}
_HOW_MANY = re.compile(r"\s*(?:first|any)?\s*(\d+)\s*\(", re.IGNORECASE)


def judge_pooling(pooling: Pooling) -> Iterator[Remark]:
    if pooling == "transaction":
        found = "A pooler shares sessions between clients, so the sequencer's lock does not keep a second one out."
        yield Remark("grave", found, _DIRECTLY)
    elif pooling == "refusing":
        yield Remark("grave", "A pooler is in the way, and refuses the settings of the platform's sessions.", _DIRECTLY)
    elif pooling == "session":
        found = "A pooler is in the way. It gives each client a session, but may keep a dead sequencer's lock held."
        yield Remark("warning", found, _DIRECTLY)


def judge_durability(server: ServerFacts) -> Iterator[Remark]:
    if server.settings["fsync"] == "off":
        yield Remark("grave", "fsync is off, so a power cut can corrupt the database.", "Set fsync=on.")
    if server.settings["synchronous_commit"] == "off":
        found = "synchronous_commit is off, so a crash loses journal rows whose results are already published."
        yield Remark("grave", found, "Set synchronous_commit=on for the server, the database and the role.")
    if server.settings["full_page_writes"] == "off":
        found = "full_page_writes is off, so a power cut can corrupt the database."
        yield Remark("warning", found, "Set full_page_writes=on, unless the file system never tears a page.")


def judge_standbys(server: ServerFacts) -> Iterator[Remark]:
    names, commit = server.settings["synchronous_standby_names"].strip(), server.settings["synchronous_commit"]
    states = [standby.sync_state for standby in server.standbys]
    if not names and not states:
        yield Remark("note", "No standby: what came after the last backup goes with this server's disk.", _SYNCHRONOUS)
        return
    if not names or commit in ("off", "local"):
        cause = f"synchronous_commit is {commit}" if names else "synchronous_standby_names is empty"
        yield Remark("warning", f"Replication is asynchronous, as {cause}: a failover can lose rows.", _SYNCHRONOUS)
        return
    if commit == "remote_write":
        found = "synchronous_commit is remote_write: a commit does not wait for the standby's disk."
        yield Remark("warning", found, "Set synchronous_commit=on.")
    needed = int(counted[1]) if (counted := _HOW_MANY.match(names)) else 1
    if (present := sum(state in ("sync", "quorum", None) for state in states)) < needed:
        found = f"Every commit waits: of the synchronous standbys in '{names}', {present} of {needed} are there."
        yield Remark("warning", found, "Start the standby, and see that its application_name is in that setting.")
    elif None in states:
        found = "This role may not see whether the standbys that are connected are the synchronous ones."
        yield Remark("note", found, "Grant it pg_read_all_stats.")
    for standby in server.standbys:
        if standby.sync_state == "async":
            found = f"The standby '{standby.name}' is asynchronous: a failover to it can lose rows."
            yield Remark("warning", found, "Promote only a synchronous standby.")


def judge_database(server: ServerFacts) -> Iterator[Remark]:
    if server.in_recovery:
        yield Remark(
            "grave", "This server is a standby, and takes no writes.", "Name the primary, or promote this one."
        )
    newest = max(migrations())
    if server.migration is None:
        yield Remark("note", "The database has no tables yet.", "Start a role, which makes them.")
    elif server.migration > newest:
        found = f"The database has migration {server.migration}, from a later release than this one."
        yield Remark("grave", found, "Run that release.")
    elif server.migration < newest:
        found = f"The database is at migration {server.migration} of {newest}."
        yield Remark("note", found, "Back it up. The first role of this release to start applies the rest.")


def judge_holds(server: ServerFacts) -> Iterator[Remark]:
    for cause, detail in server.holds:
        yield Remark("grave", f"The platform has stopped itself: {detail.rstrip('.')}.", _WAYS_OUT[cause])


def judge_cluster_id(binding: Binding | None, reached: str) -> Iterator[Remark]:
    if binding is None:
        yield Remark("note", f"The first start will bind the database to this Kafka cluster, {reached}.")
    elif binding.restored and binding.cluster_id == reached:
        found = "This database is a restored one, and this is the Kafka cluster that it had, which may be ahead of it."
        yield Remark("warning", found, "Give it a new, empty cluster, or see `cumpana recover` in docs/cluster.md.")
    elif binding.restored:
        yield Remark("note", f"This database is a restored one. The next start moves it to this cluster, {reached}.")
    elif binding.cluster_id != reached:
        found = f"The database belongs to the Kafka cluster {binding.cluster_id}, and this one is {reached}."
        yield Remark("grave", found, "Correct CUMPANA_KAFKA or CUMPANA_POSTGRES. To change clusters, `cumpana move`.")
