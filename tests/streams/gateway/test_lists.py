import csv
import io
from datetime import date, datetime

import pytest
from msgspec.structs import replace

from schemas.balancing_results import MeritOrder, Transaction
from schemas.calendar import INTERVAL, intervals_of, stamp
from schemas.notices import Alarm
from tests.streams.gateway.market import BETA_UNIT, ENDED
from tests.streams.gateway.specimens import specimen
from tests.streams.gateway.staged import price

PRICES = "marginal-prices"
LONG_DAY = intervals_of(date(2026, 10, 25))


@pytest.fixture
async def long_day(stage):
    around = [LONG_DAY[0] - INTERVAL, *LONG_DAY, LONG_DAY[-1] + INTERVAL]
    await stage.publish(*(price(1, stamp(i), direction=way) for i in around for way in ("up", "down")))
    return stage.public


async def test_a_list_holds_the_latest_revision_of_each_key(stage):
    await stage.publish(price(1), price(2))
    await stage.publish(price(3))
    # The plus is sent as it is, as curl would.
    page = await stage.public.read(f"/api/{PRICES}?interval=2026-05-04T13:00:00+03:00")
    assert ([item["revision"] for item in page["items"]], page["next"]) == ([3], None)


async def test_pages_cover_a_day_of_a_hundred_intervals_once_in_either_order(long_day):
    whole = await long_day.items(PRICES, day="2026-10-25")
    assert [item["interval"] for item in whole[::2]] == [stamp(interval) for interval in LONG_DAY]
    assert await long_day.items(PRICES, day="2026-10-25", limit=7) == whole
    assert await long_day.items(PRICES, day="2026-10-25", limit=7, order="desc") == whole[::-1]
    assert await long_day.items(PRICES, **{"from": stamp(LONG_DAY[1]), "to": stamp(LONG_DAY[3])}) == whole[2:6]
    assert (await long_day.read(f"/api/{PRICES}", day="2026-10-25", limit=200))["next"] is None


async def test_a_field_filter_is_paged_too(long_day):
    upward = [item for item in await long_day.items(PRICES) if item["direction"] == "up"]
    assert (await long_day.read(f"/api/{PRICES}", direction="up", limit=7))["items"] == upward[:7]
    assert await long_day.items(PRICES, direction="up", limit=7) == upward


async def test_alarms_not_yet_acknowledged_are_found_whatever_their_day(stage):
    seen = specimen(Alarm)
    await stage.publish(seen, replace(seen, id="new", interval=LONG_DAY[0], acknowledged_at=None))
    assert [alarm["id"] for alarm in await (await stage.client()).items("alarms", acknowledged_at="null")] == ["new"]


async def test_large_values_make_shorter_pages_and_none_is_lost(stage):
    alarm = replace(specimen(Alarm), detail="x" * 1_000_000)
    await stage.publish(*(replace(alarm, id=f"{n:02}") for n in range(12)))
    operator = await stage.client()
    assert len((await operator.read("/api/alarms"))["items"]) < 12
    assert [item["id"] for item in await operator.items("alarms")] == [f"{n:02}" for n in range(12)]


async def test_a_csv_file_holds_every_page(stage):
    await stage.publish(*(price(1, stamp(LONG_DAY[0] + n * INTERVAL)) for n in range(1200)))
    reply = await stage.public.request("GET", f"/api/{PRICES}", headers={"Accept": "text/csv"})
    rows = list(csv.DictReader(io.StringIO(reply.body.decode("utf-8-sig"))))
    assert (len(rows), rows[0]["interval"]) == (1200, stamp(LONG_DAY[0]))
    assert 'rel="next"' in (await stage.public.get(f"/api/{PRICES}", format="csv", limit=10)).headers["Link"]


async def test_names_become_public_on_the_first_working_day_of_the_second_month(stage):
    """March's are due in May 2026, whose first is a holiday before a weekend (Order 61/2020, Art. 166)."""
    march, april = datetime.fromisoformat("2026-03-31T20:45:00Z"), datetime.fromisoformat("2026-03-31T21:00:00Z")
    for interval in (march, april):
        transaction = replace(specimen(Transaction), id=stamp(interval), interval=interval)
        await stage.publish(transaction, replace(specimen(MeritOrder), interval=interval))

    async def named(user):
        units = [order["steps"][0]["unit"] for order in await user.items("merit-orders")]
        return units, [transaction["interval"] for transaction in await user.items("transactions")]

    for user in (stage.public, await stage.client("ALFA")):
        await stage.set_clock("2026-05-03T23:59:59+03:00")
        assert await named(user) == ([None, None], [])
        await stage.set_clock("2026-05-04T00:00:00+03:00")
        assert await named(user) == ([BETA_UNIT, None], [stamp(march)])


async def test_a_participant_lists_its_own_transactions_and_an_operator_all(users):
    async def owners(user):
        return sorted(item["participant"] for item in await user.items("transactions", interval=ENDED))

    assert [await owners(u) for u in (users.alfa, users.operator, users.public)] == [["ALFA"], ["ALFA", "BETA"], []]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("interval=2026-05-04T10:00:00", "offset"),
        ("interval=2026-05-04T10:05:00Z", "quarter-hour"),
        ("interval=0001-01-01T00:00:00%2B10:00", "2000 to 2099"),
        ("day=04.05.2026", "like 2026-05-04"),
        ("month=2026-13", "like 2026-05"),
        ("day=2026-05-04&interval=2026-05-04T10:00:00Z", "only one"),
        ("day=2026-05-04&day=2026-05-05", "twice"),
        ("from=2026-05-05T00:00:00Z&to=2026-05-04T00:00:00Z", "before"),
        ("dya=2026-05-04", "not a parameter"),
        ("limit=0", "from 1"),
        ("page=abc", "`next`"),
        ("key=%00", "text"),
        ("format=pdf", "csv"),
    ],
)
async def test_a_bad_parameter_is_refused_with_the_cause(users, query, cause):
    reply = await users.public.get(f"/api/{PRICES}?{query}")
    assert reply.status == 400
    assert cause in reply.json["detail"]
