"""May is archived from a platform that release 0.1.0 began, so its books have legacies. The tests run in order."""

import asyncio
import json
import shutil
import urllib.error
import urllib.request
import zipfile
from contextlib import suppress

import pytest
from click.testing import CliRunner

from infra.postgres.archive.catalogue import moving_alone
from infra.postgres.archive.tables import TABLES
from infra.postgres.connection import POSTGRES_OUTAGE, connected
from infra.postgres.reads.feed import Removed, lane_outputs
from ops.cli import main
from schemas.errors import UserError
from streams.archive.archiving import archive_month, restore_month, write_file
from streams.archive.pruning import SNAPSHOT_TOPICS
from tests.support.platform import CORE_ROLES, Platform, cumpana, eventually
from tests.support.settlement import Month, pick, rows
from tests.upgrade.test_corrected_rules import DUMP, REPLACEMENT, later, line_of
from tests.upgrade.wrong_money import REPLACED, SOLD, TRADED, TRIPPED

MAY = "2026-05"
JUNE_INTERVAL = "2026-06-10T10:00:00Z"
LAST_DAY, NEXT_DAY = ("--day", "2026-05-31"), ("--day", "2026-06-01")
HOUR = ("--from", TRIPPED, "--to", "2026-05-31T11:00:00Z")
ACROSS = ("--from", "2026-05-30", "--to", "2026-06-01T01:00:00Z")
COMMAND = f"`cumpana archive restore {MAY}`"


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    cumpana("restore", DUMP, "--data", folder)
    with Platform(folder) as running:
        running.catch_up()
        running.token = run(running, "token", "create", "--operator").stdout.strip()
        yield running


def run(platform, *arguments, status=0, dsn=None):
    """The command, in this process: a new one for each would take most of the tests' time."""
    env = {"CUMPANA_POSTGRES": dsn, "CUMPANA_KAFKA": platform.settings.kafka, "CUMPANA_ARCHIVE": None}
    where = ("--data", platform.data) if dsn is None else ()
    done = CliRunner().invoke(main, list(map(str, (*arguments, *where))), env=env, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def verified(platform, *arguments, **options):
    *found, verdict = map(json.loads, run(platform, "verify", *arguments, **options).stdout.splitlines())
    return sorted(f"{each['where']}: {each['what']}" for each in found), verdict


def ask(platform, path, message=None, **headers):
    headers |= {"Authorization": f"Bearer {platform.token}", "Content-Type": "application/json"}
    request = urllib.request.Request(platform.settings.http + path, message and json.dumps(message).encode(), headers)
    try:
        with urllib.request.urlopen(request) as response:
            return response.status, None if path.startswith("/api/feed") else json.load(response)
    except urllib.error.HTTPError as error:
        return error.code, json.load(error)


def on_database(dsn, work):
    async def with_connection():
        async with connected(dsn) as connection:
            return await work(connection)

    return asyncio.run(with_connection())


async def contents(connection):
    digest = "SELECT count(*), md5(string_agg(own::text, '' ORDER BY own::text COLLATE \"C\")) FROM {} own"
    return {table.name: tuple(await connection.fetchrow(digest.format(table.name))) for table in TABLES}


class Doomed:
    """A real connection that is lost just before one of its statements."""

    def __init__(self, connection, statements):
        self._connection, self._left = connection, statements

    def __getattr__(self, name):
        self._left -= name == "execute"
        if not self._left:
            self._connection.terminate()
        return getattr(self._connection, name)


def play(platform, month):
    platform.play(month.send("tick").lines)


def alarms(platform, kind):
    return {a["subject"]: a["detail"] for a in platform.outputs("alarms").all("alarms", kind=kind, status="active")}


def may_file(platform):
    [(file,)] = platform.sql("SELECT file FROM archives")
    return platform.data / file


def restored_copy(platform, name, dump):
    dsn = platform.new_database(name)
    run(platform, "restore", dump, dsn=dsn)
    return dsn


def test_a_month_that_runs_or_has_just_ended_is_refused(platform):
    assert "from 2026-07-10T21:00:00Z" in run(platform, "archive", "create", "2026-06", status=1).stderr
    assert "10 days after its end" in run(platform, "archive", "create", MAY, status=1).stderr
    assert "is not a month" in run(platform, "archive", "create", "May", status=1).stderr
    assert "has nothing of 2026-03" in run(platform, "archive", "create", "2026-03", status=1).stderr


def test_a_month_with_open_work_is_refused(platform):
    order = {"id": "shorten", "interval": REPLACED, "activation": "rr", "from_": "2026-05-31T10:21:00Z"}
    play(platform, later(platform).send("revocation", **order).read(TRADED, stranger=1).at("2026-06-10T21:30:00Z"))
    assert "deadlines to come: 1" in run(platform, "archive", "create", MAY, "--anyway", status=1).stderr
    play(platform, later(platform).at("2026-06-12T22:00:00Z"))
    assert f"accounts/{TRADED}, wait for a metering_point" in run(platform, "archive", "create", MAY, status=1).stderr
    play(platform, later(platform).point("stranger", "Y"))
    assert not (platform.data / "archive").exists()


def test_unpublished_outputs_and_damage_hold_a_month_back(platform, tmp_path):
    run(platform, "backup", platform.data / "before.dump")
    dsn = restored_copy(platform, "held_back", platform.data / "before.dump")
    create = ("archive", "create", MAY, "--archive", tmp_path)
    on_database(dsn, lambda database: database.execute("UPDATE lanes SET published = 0"))
    assert "outputs to publish" in run(platform, *create, "--anyway", status=1, dsn=dsn).stderr
    damage = f"UPDATE lanes SET published = outputs; UPDATE journal SET digest = '' WHERE book = 'interval/{SOLD}'"
    on_database(dsn, lambda database: database.execute(damage))
    assert "the journal is damaged" in run(platform, *create, status=1, dsn=dsn).stderr
    assert "give --archive DIR" in run(platform, *create[:3], status=1, dsn=dsn).stderr
    (tmp_path / "file").touch()
    refused = run(platform, *create[:4], tmp_path / "file" / "below", "--anyway", status=1, dsn=dsn)
    assert "Nothing was deleted" in refused.stderr

    # The damage goes into the file, where it is still found.
    run(platform, *create, "--anyway", dsn=dsn)
    assert any("does not match its digest" in each for each in verified(platform, *LAST_DAY, status=1, dsn=dsn)[0])
    shutil.copy(*tmp_path.glob("*.zip"), platform.data / "foreign.zip")


def test_a_cut_at_any_step_loses_nothing_and_the_command_can_be_run_again(platform, tmp_path):
    dsn = restored_copy(platform, "cut", platform.data / "before.dump")
    whole = on_database(dsn, contents)

    async def cut_short(work, statements):
        """Whether it got to its end before the connection was lost."""
        async with connected(dsn) as connection:
            with suppress(*POSTGRES_OUTAGE):
                await work(Doomed(connection, statements), MAY, [tmp_path])
                return True
        async with connected(dsn) as connection:
            await connection.execute("SELECT pg_advisory_lock(x'63756D06'::int)")  # until the server has noticed
        return False

    async def cuts():
        states, statements, finished = set(), 0, False
        while not finished:
            statements += 7
            finished = await cut_short(archive_month, statements)
            async with connected(dsn) as connection:
                states.add(str(await contents(connection)))
            await cut_short(restore_month, statements % 30)
            async with connected(dsn) as connection:
                await restore_month(connection, MAY, [tmp_path])
                assert await contents(connection) == whole
        return states

    assert len(asyncio.run(cuts())) > 3
    assert len(list(tmp_path.iterdir())) == 1

    async def two_at_once(connection):
        async with moving_alone(connection), connected(dsn) as other:
            await archive_month(other, MAY, [tmp_path])

    with pytest.raises(UserError, match="is at work on this database"):
        on_database(dsn, two_at_once)


def test_archiving_frees_the_tables_and_verify_finds_the_same_from_the_file(platform):
    platform.before = verified(platform), verified(platform, *NEXT_DAY)
    platform.whole = on_database(platform.settings.postgres, contents)
    assert "rows were deleted" in run(platform, "archive", "create", MAY).stdout
    assert "0 rows were deleted" in run(platform, "archive", "create", MAY).stdout
    assert platform.sql("SELECT book FROM journal WHERE book ~ '^(interval|accounts|dayahead)/2026-05-[0-2]'") == []
    assert platform.sql("SELECT key FROM outputs WHERE topic = 'transactions'") == []
    assert verified(platform) == platform.before[0]
    with zipfile.ZipFile(may_file(platform)) as file:
        assert b'"type":"activation"' in file.read("journal.tsv")
    assert "The tables took" in run(platform, "archive", "shrink").stdout
    assert str(may_file(platform)) in run(platform, "backup", platform.data / "after.dump").stderr


def test_other_periods_are_verified_without_the_file_and_a_wrong_file_is_named(platform, tmp_path):
    file = may_file(platform)
    sound = file.rename(tmp_path / file.name).read_bytes()
    found, verdict = verified(platform, *NEXT_DAY)
    assert (found, verdict["digest"]) == (platform.before[1][0], platform.before[1][1]["digest"])
    assert f"journal rows of {MAY}" in verdict["not_checked"][0]
    assert verified(platform, *HOUR, "--archive", tmp_path)[1]["not_checked"] == []

    def named(cause):
        for command in (("verify", *HOUR), ("archive", "list", "--check"), ("archive", "restore", MAY)):
            said = run(platform, *command, status=1).output
            assert cause in said and str(file) in said

    named("is missing")
    file.write_bytes(sound[: len(sound) // 2])
    named("is damaged")
    file.write_bytes(sound[:200] + bytes([sound[200] ^ 1]) + sound[201:])
    named("is not the file that this database wrote")
    shutil.copy(platform.data / "foreign.zip", file)
    named("is not the file that this database wrote")
    with zipfile.ZipFile(tmp_path / file.name) as own, zipfile.ZipFile(file, "w") as other:
        other.writestr("manifest.json", own.read("manifest.json").replace(MAY.encode(), b"2026-04"))
    named("holds 2026-04")
    assert "holds 2026-04" in run(platform, "archive", "create", MAY, status=1).stderr
    file.write_bytes(sound)
    assert json.loads(run(platform, "archive", "list", "--check").stdout)["problem"] is None


def test_the_chain_is_followed_across_archived_rows(platform):
    [gap] = platform.sql("SELECT * FROM journal_gaps ORDER BY last_seq LIMIT 1")
    platform.sql("UPDATE journal_gaps SET digest = '' WHERE last_seq = $1", gap["last_seq"])
    assert f"row {gap['last_seq'] + 1} " in verified(platform, "--day", "2026-07-20", status=1)[0][0]
    found = verified(platform, *HOUR, status=1)[0]
    assert any("lacks the digest that later rows go on from" in each for each in found)
    platform.sql("UPDATE journal_gaps SET digest = $2 WHERE last_seq = $1", gap["last_seq"], gap["digest"])


def test_nothing_answers_as_if_the_month_were_empty(platform):
    for path in (
        f"/api/transactions?month={MAY}",
        "/api/imbalance-prices",
        "/api/imbalance-prices?order=desc&to=2026-06-01T00:00:00Z",
        "/api/acks?day=2026-05-31&format=csv",
        "/api/dayahead-results?day=2026-05-31",
        f"/api/explain/{SOLD}",
        f"/api/offers?interval={SOLD}",
    ):
        status, problem = ask(platform, path)
        assert (path, status, problem["error"]) == (path, 410, "archived")
        assert COMMAND in problem["detail"]
    for command in (
        ("explain", SOLD),
        ("journal", "--day", "2026-05-31"),
        ("journal", "--senders", "--day", "2026-06-09"),  # when a late order came
        ("export", "transactions", "--month", MAY),
        ("restate", "--day", "2026-05-31"),
    ):
        assert COMMAND in run(platform, *command, status=1).stderr
    assert f"archived: {MAY}" in run(platform, "restate").stderr


def test_later_months_and_the_months_invoices_are_served_as_before(platform):
    for query in ("day=2026-06-01", "order=desc&limit=3", "key=2026-06-10T"):
        assert ask(platform, f"/api/imbalance-prices?{query}")[1]["items"]
    assert ask(platform, f"/api/notes/{MAY}/brp/Y")[0] == ask(platform, f"/api/explain/{JUNE_INTERVAL}")[0] == 200
    assert json.loads(run(platform, "notes", MAY).stdout)["run"]["run"] == 2
    assert "early-bird" in run(platform, "journal", "--day", "2026-06-10").stdout


def test_a_feed_is_not_resumed_from_before_archived_values(platform):
    cursor = ask(platform, "/api/status")[1]["cursor"]
    start = cursor.split("-")[0] + "-" + ".".join("0" * 8)
    status, problem = ask(platform, f"/api/feed?topics=transactions&after={start}")
    assert (status, problem["error"]) == (410, "cannot_resume")
    assert ask(platform, f"/api/feed?topics=alarms&after={start}")[0] == 200
    assert ask(platform, f"/api/feed?after={cursor}")[0] == 200
    # A feed that is still catching up as they go is stopped too.
    [(lane, through)] = platform.sql("SELECT lane, through FROM removed_outputs WHERE topic = 'transactions' LIMIT 1")
    with pytest.raises(Removed):
        on_database(platform.settings.postgres, lambda db: lane_outputs(db, lane, 0, through, ["transactions"]))


def test_a_month_comes_back_into_a_database_restored_from_either_backup(platform):
    folder = ("--archive", platform.data / "archive")
    for name, said in (("before", "nothing to bring back"), ("after", "is back")):
        dsn = restored_copy(platform, name, platform.data / f"{name}.dump")
        assert said in run(platform, "archive", "restore", MAY, *folder, dsn=dsn).stdout
        assert on_database(dsn, contents) == platform.whole
    on_database(dsn, lambda database: database.execute("DELETE FROM journal WHERE mark > '2026-06-09'"))
    assert "Restore a later backup" in run(platform, "archive", "restore", MAY, *folder, status=1, dsn=dsn).stderr


def test_a_restored_database_publishes_what_it_holds_on_a_new_kafka(platform, tmp_path):
    cumpana("restore", platform.data / "after.dump", "--data", tmp_path)
    with Platform(tmp_path, roles=CORE_ROLES) as restored:
        restored.catch_up()
        held = restored.sql("SELECT topic, key, value FROM outputs")
        published = sorted(json.dumps(line) for line in restored.outputs().lines)
        assert published == sorted(json.dumps([topic, key, json.loads(value)]) for topic, key, value in held)
        play(restored, later(restored).send("exchange", interval=JUNE_INTERVAL, tso_mwh=2))
        assert verified(restored, *HOUR)[1]["not_checked"] == []


def test_late_messages_wait_with_an_alarm_and_go_on_once_the_month_is_back(platform):
    platform.stop_roles()
    platform.start_roles(*platform.roles)
    before = platform.outputs()
    order = {"id": "undo", "interval": TRIPPED, "activation": "down", "from_": "2026-05-31T10:09:00Z"}
    late = later(platform).send("revocation", **order).read(TRADED, mY=-86).pay(1).contest()
    late.send(
        "confirmation_contest", id="c2", participant="X", day="2026-05-31", unit="A", element="mA", reason="misread"
    )
    late.send("restatement", id="again", books=[f"interval/{SOLD}"], reason="Art. 145")
    play(platform, late.send("exchange", interval=JUNE_INTERVAL, tso_mwh=2))
    waiting = {f"interval/{TRIPPED}", f"interval/{SOLD}", f"accounts/{TRADED}", "delivery-day/2026-05-31"}
    assert alarms(platform, "book_halted").keys() == waiting
    assert all(COMMAND in detail for detail in alarms(platform, "book_halted").values())
    assert COMMAND in run(platform, "settle", MAY, status=1).stderr
    repeat = {"type": "activation", "id": "rr", "interval": REPLACED, "product": "rr", "direction": "up", "mw": 20}
    status, problem = ask(platform, "/api/dispatch", repeat)
    assert status == 410 and "changes nothing" in problem["detail"]

    meanwhile = platform.outputs()
    for topic in ("transactions", "meter-totals", "confirmations", "statements"):
        assert meanwhile.latest[topic] == before.latest[topic]
    assert meanwhile.one("acks", message="settlement_payment", revision=1, id="payment-2")["status"] == "accepted"
    assert meanwhile.one("imbalance-prices", interval=JUNE_INTERVAL)["terms"]["tso_mwh"] == "2.000"
    assert verified(platform, *ACROSS)[1]["differences"] == 0

    # A worker that starts meanwhile goes on waiting.
    platform.roles["worker"].stop()
    platform.start_roles("worker")
    run(platform, "archive", "restore", MAY)
    eventually(lambda: not platform.sql("SELECT FROM tasks UNION ALL SELECT FROM halted_books"))
    platform.catch_up()
    outputs = platform.outputs()
    assert alarms(platform, "book_halted") == alarms(platform, "task_waiting") == {}
    assert pick(outputs.one("transactions", interval=TRIPPED), "unit", "mwh", "revision") == ("A", "6.000", 2)
    assert outputs.one("transactions", interval=SOLD)["participant"] == "X"
    assert outputs.one("acks", id="c2")
    # The run has what came before it, though that had to pass through books that waited.
    assert line_of(outputs, 3, "X", f"{SOLD}/afrr/P/up")["amount"] == "700.00"
    assert line_of(outputs, 3, "X", REPLACEMENT)["price"] == "600.00"
    traded = next(row for row in rows(outputs, "imbalances", "Y", 3) if row["interval"] == TRADED)
    assert traded["measured_mwh"] == "-85.000"  # the late -86, and the stranger's 1
    assert verified(platform, *ACROSS)[1]["differences"] == 0


def test_what_an_open_book_publishes_while_its_month_is_archived_is_kept(platform):
    def exchange(mwh):
        play(platform, later(platform).send("exchange", interval=TRADED, tso_mwh=mwh))

    play(platform, later(platform).at("2026-06-16T22:00:00Z").send("exchange", interval=TRADED, tso_mwh=1))
    on_database(platform.settings.postgres, lambda database: write_file(database, MAY, platform.data / "archive"))
    exchange(2)
    run(platform, "archive", "create", MAY)
    play(platform, later(platform).send("revocation", id="end", interval=TRADED, activation="up", from_=TRADED))
    assert f"interval/{TRADED}" not in alarms(platform, "book_halted")
    assert (
        verified(platform, *ACROSS)[1]["differences"]
        == verified(platform, "--day", "2026-06-17")[1]["differences"]
        == 0
    )
    run(platform, "archive", "restore", MAY)
    eventually(lambda: not platform.sql("SELECT FROM halted_books"))
    platform.catch_up()
    [estimate] = ask(platform, f"/api/imbalance-prices?interval={TRADED}")[1]["items"]
    assert estimate["terms"]["tso_mwh"] == "2.000"
    assert verified(platform, *ACROSS)[1]["differences"] == 0
    assert len(list((platform.data / "archive").iterdir())) == 2


def test_pruning_takes_only_superseded_snapshots_that_no_legacy_needs(platform):
    def kept():
        query = """SELECT lane, n FROM outputs WHERE topic <> ALL($1) UNION SELECT lane, outputs FROM lanes
                   UNION SELECT lane, n FROM kept_results JOIN outputs USING (lane, n) ORDER BY 1, 2"""
        return platform.sql(query, SNAPSHOT_TOPICS)

    needed, found, cursor = kept(), verified(platform, *ACROSS), ask(platform, "/api/status")[1]["cursor"]
    start = cursor.split("-")[0] + "-" + ".".join("0" * 8)
    assert "Deleted 0 " in run(platform, "prune", "snapshots", "--keep-days", 36_500).stdout
    assert ask(platform, f"/api/feed?after={start}")[0] == 200
    assert "Deleted 0 " not in run(platform, "prune", "snapshots", "--keep-days", 0).stdout
    assert kept() == needed == platform.sql("SELECT lane, n FROM outputs ORDER BY 1, 2")
    assert verified(platform, *ACROSS) == found
    assert ask(platform, f"/api/feed?after={start}")[0] == 410
    assert ask(platform, f"/api/feed?topics=acks,transactions&after={start}")[0] == 200


def test_pruning_kafka_spares_young_records_acks_and_inputs_that_are_not_journaled(platform):
    before = platform.outputs()
    assert run(platform, "prune", "kafka", "--keep-days", 30).stdout == "Nothing to delete.\n"
    platform.stop_roles()
    # Their marks are old, and nothing has read them.
    unread = Month("2026-06-01T00:00:00Z").send("exchange", interval=JUNE_INTERVAL, tso_mwh=9)
    platform.send(unread.read("2026-05-31T12:00:00Z", mY=-87).lines)
    said = run(platform, "prune", "kafka", "--keep-days", 0).stdout
    assert "exchanges: deleted" in said and "meter-readings: deleted" in said
    after = platform.outputs()
    assert {topic for topic, _, _ in after.lines} == {topic for topic, _, _ in before.lines} - set(SNAPSHOT_TOPICS)
    run(platform, "prune", "kafka", "--keep-days", 0, "--all-outputs")
    assert platform.outputs().lines == []

    platform.start_roles(*CORE_ROLES)
    play(platform, later(platform))
    outputs = platform.outputs()
    assert outputs.one("imbalance-prices", interval=JUNE_INTERVAL)["terms"]["tso_mwh"] == "9.000"
    assert outputs.all("meter-totals", interval="2026-05-31T12:00:00Z")
    assert len(outputs.all("acks")) == 1

    dsn = restored_copy(platform, "elsewhere", DUMP)
    assert "belongs to the Kafka cluster" in run(platform, "prune", "kafka", "--keep-days", 0, status=1, dsn=dsn).stderr
