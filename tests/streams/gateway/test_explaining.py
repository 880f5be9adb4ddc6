import json

from tests.streams.gateway.market import BETA_UNIT, ENDED, OPEN, RUNNING


def lines(explanation):
    return [(line["unit"], line["price"], line["fate"]) for line in explanation["decisions"][0]["lines"]]


async def test_the_explanation_agrees_with_the_published_price(users):
    explanation = await users.operator.read(f"/api/explain/{ENDED}")
    assert [explanation["estimate"]] == await users.public.items("imbalance-prices", interval=ENDED)
    assert {("A1", "300.00", "taken"), (BETA_UNIT, "400.00", "taken")} <= set(lines(explanation))


async def test_the_public_gets_the_offers_only_after_the_end_and_without_names(users):
    assert (await users.public.read(f"/api/explain/{RUNNING}"))["decisions"] == []
    assert await users.public.items("offers", interval=RUNNING) == []
    assert (None, "400.00", "taken") in lines(await users.public.read(f"/api/explain/{ENDED}"))
    assert [offer["unit"] for offer in await users.public.items("offers", interval=ENDED)] == [None] * 4


async def test_a_participant_sees_its_own_steps_and_after_the_end_the_others_unnamed(users):
    async def steps(user, interval):
        orders = await user.items("merit-orders", interval=interval, product="mfrr", direction="up")
        return [[(step["unit"], step["price"]) for step in order["steps"]] for order in orders]

    assert await steps(users.alfa, OPEN) == [[("A1", "300.00"), ("A1", "500.00")]]
    assert await steps(users.alfa, ENDED) == [[(None, "400.00"), ("A1", "500.00"), (None, "900.00")]]
    assert await steps(users.public, ENDED) == [[(None, "400.00"), (None, "500.00"), (None, "900.00")]]
    assert await steps(users.public, RUNNING) == []
    assert await steps(users.operator, ENDED) == [[(BETA_UNIT, "400.00"), ("A1", "500.00"), (BETA_UNIT, "900.00")]]


async def test_a_what_if_changes_nothing_and_foretells_the_activation(users):
    before = await users.operator.read(f"/api/explain/{RUNNING}")
    trial = await users.operator.read(f"/api/what-if/{RUNNING}", product="mfrr", direction="up", mw="12")
    assert (trial["status"], trial["taken_mw"], trial["marginal_price"]) == ("accepted", "12.000", "500.00")
    assert await users.operator.read(f"/api/explain/{RUNNING}") == before

    activation = {"type": "activation", "id": "third", "interval": RUNNING, "product": "mfrr", "direction": "up"}
    async with users.public.feed(topics="imbalance-prices") as feed:
        assert (await users.operator.post("dispatch", activation | {"mw": 12})).json["items"][0]["status"] == "accepted"
        published = (await feed.next()).data
    assert published["price"] == trial["estimate"]["price"] != before["estimate"]["price"]
    assert (await users.operator.read(f"/api/explain/{RUNNING}"))["estimate"] == published


async def test_a_what_if_with_no_number_is_refused(users):
    question = {"product": "mfrr", "direction": "up"}
    assert (await users.operator.get(f"/api/what-if/{RUNNING}", **question, mw="many")).status == 400
    for mw in ("NaN", "sNaN", "1e999999", "-5"):
        assert (await users.operator.read(f"/api/what-if/{RUNNING}", **question, mw=mw))["status"] == "rejected"


async def test_the_status_gives_the_running_interval_the_next_gate_and_lateness(users):
    status = await users.public.read("/api/status")
    assert (status["clock"], status["interval"], status["interval_number"]) == ("replay", RUNNING, 53)
    assert status["next_gate"] == {"interval": "2026-05-04T11:00:00Z", "closes": "2026-05-04T10:10:00Z"}
    assert status["lateness"][-1]["interval"] == ENDED


async def test_the_command_gives_the_operators_explanation_and_what_if(platform, users):
    printed = platform.cumpana("explain", "2026-05-04/52").stdout
    assert json.loads(printed) == await users.operator.read(f"/api/explain/{ENDED}")
    trial = json.loads(platform.cumpana("explain", "--what-if", "mfrr", "up", "1").stdout)
    assert (trial["interval"], trial["taken_mw"]) == (RUNNING, "1.000")
    assert "is not an interval" in platform.cumpana("explain", "2026-05-04/97", check=False).stderr


async def test_anyone_reads_the_rules_of_a_day(users):
    rules = await users.public.read("/api/rules", day="2026-05-04")
    assert (rules["balancing_terms"], rules["balancing_gate_minutes"]) == ("2020", 50)
    assert (await users.public.get("/api/rules", day="2026-02-31")).status == 400
