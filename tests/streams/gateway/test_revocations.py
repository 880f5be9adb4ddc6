"""A revocation outlives a database that goes back in time, from each place that knows of it."""

import asyncio
import os
from dataclasses import replace

import pytest

from infra.embedded.ports import remembered_ports
from infra.embedded.postgres import PostgresServer
from infra.kafka.revocations import REVOCATIONS, complete_topic, read_topic
from infra.postgres.backup import back_up
from infra.postgres.connection import connected
from infra.postgres.migrate import migrate
from infra.postgres.tokens import create_token, find_token, revoke_token
from ops.revocation_sources import read_source
from schemas.errors import UserError
from tests.support.platform import cumpana, eventually

FORGET = "UPDATE tokens SET revoked_at = NULL"


async def until(look):
    async with asyncio.timeout(60):
        while not await look():
            await asyncio.sleep(0.1)


async def revoke(database, secret):
    return await revoke_token(database, (await find_token(database, secret)).id)


def environment_of(settings):
    return os.environ | {"CUMPANA_KAFKA": settings.kafka, "CUMPANA_POSTGRES": settings.postgres}


async def test_a_gateway_copies_revocations_to_kafka_and_refuses_them_from_its_first_request(platform, stage):
    gone, kept = await stage.client(), await stage.client()
    digest = (await revoke(stage.database, gone.token)).digest

    async def copied():
        return digest in (await read_topic(stage.settings) or {})

    await until(copied)
    await stage.database.execute(FORGET)
    assert (await gone.get("/api/me")).status == 401

    await stage.stop()
    await stage.database.execute(FORGET)
    producer = platform.producer(**{"bootstrap.servers": stage.settings.kafka})
    producer.produce(REVOCATIONS, b"no revocation")
    assert producer.flush(60) == 0
    await stage.restart()
    assert [(await user.get("/api/me")).status for user in (gone, kept)] == [401, 200]

    async def stored_again():
        return (await find_token(stage.database, gone.token)).revoked_at

    await until(stored_again)


async def test_a_revocation_that_only_kafka_has_closes_a_running_gateways_feed(stage):
    user = await stage.client()
    token = await find_token(stage.database, user.token)
    async with user.feed() as feed:
        await complete_topic(stage.settings, {token.digest: token.created_at})
        assert (await feed.response.read()).endswith(b": this token has been revoked\n\n")


async def test_restore_takes_revocations_from_kafka_a_database_and_a_later_backup_and_says_so(
    platform, stage, tmp_path
):
    await stage.stop()
    secrets = [await create_token(stage.database, None, "tab\\there", limited_to="read-only") for _ in range(4)]
    old, later = tmp_path / "old.dump", tmp_path / "later.dump"
    await back_up(stage.settings.postgres, old)
    await revoke(stage.database, secrets[0])
    await back_up(stage.settings.postgres, later)
    await revoke(stage.database, secrets[1])
    cumpana("token", "revoke", secrets[2], env=environment_of(stage.settings))

    restored = replace(stage.settings, postgres=await asyncio.to_thread(platform.new_database, "restored_tokens"))
    said = cumpana("restore", old, "--revocations-from", later, env=environment_of(restored)).stderr
    assert f"known to the backup {later}: 1. Revoked here because of it: token 1." in said
    assert "because of it: token 3." in said and "that are not revoked: 2." in said
    said = cumpana("token", "import-revocations", stage.settings.postgres, env=environment_of(restored)).stderr
    assert ": 3. Revoked here because of it: token 2." in said
    async with connected(restored.postgres) as connection:
        assert [bool((await find_token(connection, each)).revoked_at) for each in secrets] == [True, True, True, False]


async def test_with_kafka_down_a_token_is_revoked_and_restore_says_what_it_cannot_know(platform, stage, tmp_path):
    closed_port = remembered_ports(tmp_path / "unused.json", ["kafka"])["kafka"]
    alone, user = replace(stage.settings, kafka=f"127.0.0.1:{closed_port}"), await stage.client()
    await back_up(alone.postgres, tmp_path / "dump")
    said = cumpana("token", "revoke", user.token, env=environment_of(alone)).stderr
    assert f"not yet on the topic {REVOCATIONS}" in said
    assert (await user.get("/api/me")).status == 401

    restored = replace(alone, postgres=await asyncio.to_thread(platform.new_database, "restored_alone"))
    said = cumpana("restore", tmp_path / "dump", env=environment_of(restored)).stderr
    assert "Could not read revocations from Kafka" in said and "those work again" in said


def test_an_old_data_folder_is_read_whether_it_runs_or_not(platform, tmp_path):
    async def revoked_in(dsn):
        async with connected(dsn) as connection:
            await migrate(connection)
            return (await revoke(connection, await create_token(connection, None))).digest

    digest = asyncio.run(revoked_in(platform.settings.postgres))
    assert eventually(lambda: [digest in found.revoked for found in read_source(str(platform.data))] == [True, True])

    server = PostgresServer(tmp_path)
    try:
        server.start()
        digest = asyncio.run(revoked_in(server.dsn))
    finally:
        server.stop()
    assert [list(found.revoked) for found in read_source(str(tmp_path))] == [[digest]]


def test_a_source_that_cannot_be_read_is_an_error_that_shows_no_password(platform, tmp_path):
    (tmp_path / "notes.txt").write_text("no backup")
    absent = platform.settings.postgres.replace("@/cumpana", ":sesame@/absent")
    causes = {tmp_path: "is not a data folder", tmp_path / "notes.txt": "cannot read", absent: "does not exist"}
    for source, cause in causes.items():
        with pytest.raises(UserError, match=cause) as refused:
            read_source(str(source))
        assert "sesame" not in str(refused.value)
