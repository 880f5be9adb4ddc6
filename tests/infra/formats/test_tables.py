"""Tables become the right messages, and what is wrong with one is said by row and column."""

import pytest

from handlers.register.history import RegisterHistory
from infra.formats.out.templates import TEMPLATES, template
from schemas.calendar import EARLIEST
from schemas.register import Participant, Rules, Unit
from tests.infra.formats.files import one, opcom, read, refused, submission, why, workbook
from tests.support.scenario import Scenario

T0, T1, T2 = (f"2026-05-04T10:{minute}:00Z" for minute in ("00", "15", "30"))
OFFERS = "participant,unit,direction,start,price,mw\n"


def register(*more):
    history = RegisterHistory()
    unit = {"participant": "ALFA", "brp": "ALFA", "min_mw": 0, "max_mw": 9, "products": ["mfrr"], "ramp_mw_per_min": 1}
    for registration in (
        Participant(code="ALFA", name="Alfa", roles=["bsp", "brp", "dayahead"], eic="30XROALFA------1"),
        Participant(code="BETA", name="Beta", roles=["bsp", "brp"]),
        Unit(code="U1", kind="generator", eic="30WROUNIT1-----2", **unit),
        Unit(code="L1", kind="load", **unit),
        *more,
    ):
        history.add(registration, EARLIEST)
    return history.latest


def test_consecutive_readings_are_one_message_whatever_the_order_of_rows():
    table = f"point,start,mwh\nP1,{T1},2\nP2,{T0},-7\nP1,{T0},1\nP2,{T2},0\n"
    assert [(m["point"], m["start"], m["mwh"]) for m in read(table)] == [
        ("P1", T0, ["1", "2"]),
        ("P2", T0, ["-7"]),
        ("P2", T2, ["0"]),
    ]


def test_a_series_longer_than_a_message_may_be_is_split_without_loss():
    rows = [f"P1,2026-{m:02}-{d:02},{n},{n}\n" for m in (6, 7) for d in range(1, 31) for n in range(1, 97)]
    found = read("point,day,interval,mwh\n" + "".join(rows[:2880]) + "P1,2026-05-30,96,5\n" + "".join(rows[2880:]))
    assert [len(message["mwh"]) for message in found] == [1, 3000, 2760]
    assert found[2]["start"] == "2026-07-02T03:00:00Z"


def test_rows_of_one_interval_are_the_pairs_of_one_offer_in_the_markets_order():
    offer = one(f"{OFFERS}ALFA,U1,down,{T0},20,1\nALFA,U1,down,{T0},-5.5,2\nALFA,U1,down,{T0},0,3\n")
    assert [(pair["price"], pair["mw"]) for pair in offer["pairs"]] == [("-5.5", "2"), ("0", "3"), ("20", "1")]
    order = one(f"participant,side,start,price,mw\nALFA,buy,{T0},100,1\nALFA,buy,{T0},300,2\n")
    assert [pair["price"] for pair in order["pairs"]] == ["300", "100"]


def test_an_offer_keeps_its_own_id_over_consecutive_intervals():
    for table in (
        f"id,{OFFERS}o1,ALFA,U1,up,{T0},5,1\no1,ALFA,U1,up,{T1},5,1\n",
        f"id,intervals,{OFFERS}o1,2,ALFA,U1,up,{T0},5,1\n",
    ):
        assert (one(table)["id"], one(table)["intervals"]) == ("o1", 2)


def test_derived_ids_repeat_with_the_content_and_change_with_any_of_it():
    def ids(second_mw, **options):
        return {m["id"] for m in read(f"unit,start,mw\nU1,{T0},1\nU2,{T0},{second_mw}\n", **options)}

    assert ids("2") == ids("2.000")
    assert not ids("2") & ids("3")
    assert not ids("2") & ids("2", label="again")


def test_a_workbook_gives_the_register_in_the_order_that_it_must_be_entered():
    units = ["code", "participant", "brp", "kind", "min_mw", "max_mw", "products", "ramp_mw_per_min"]
    book = workbook(
        notes=[["Filled in by the office"]],
        points=[["code", "brp", "unit"], [594040500, "ALFA", "U1"]],
        units=[units, ["U1", "ALFA", "ALFA", "Stocare", -5, 5.5, "aFRR; terțiar rapid", 1]],
        parties=[["Cod", "Denumire", "Roluri"], ["ALFA", "Alfa", "PPE, PRE"]],
    )
    party, unit, point = read(book)
    assert party["roles"] == ["bsp", "brp"]
    assert (unit["kind"], unit["products"], unit["min_mw"]) == ("storage", ["afrr", "mfrr"], "-5")
    assert (point["type"], point["code"]) == ("metering_point", "594040500")
    assert "sheet notes" in submission(book).notes[0]


def test_a_metering_point_keeps_its_networks():
    table = "code,brp,network,from_network\nP1,ALFA,beta,\nP2,ALFA,,BETA\n"
    connected, between = read(table, register=register())
    assert (connected["network"], between["from_network"]) == ("BETA", "BETA")
    assert "GAMA is not in the register" in why(table.replace("beta", "GAMA"), register=register())
    assert "no unit and no network" in why("code,brp,network,from_network\nP1,ALFA,BETA,GAMA\n")


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_reads_the_same_in_both_languages_and_formats(name):
    forms = [read(template(name, xlsx=xlsx, romanian=romanian)) for xlsx in (False, True) for romanian in (False, True)]
    assert forms[0] and all(form == forms[0] for form in forms)


@pytest.mark.parametrize(("terms", "others"), [("2020", ("energy-bids", "demands")), ("2024", ("offers",))])
def test_the_market_accepts_the_templates(terms, others):
    scenario = Scenario("2026-05-03T07:10:00Z")
    scenario.send("capacity_offer", from_zone="RO", to_zone="RS", start="2026-05-03T22:00:00Z", mw=[100] * 24)
    scenario.send("rules", from_="2026-05-04", balancing_terms=terms)
    for name in (name for name in TEMPLATES[:1] + TEMPLATES[4:] if name not in others):
        for message in read(template(name, xlsx=False, romanian=False)):
            scenario.send(message.pop("type"), **message)
    acks = scenario.tick("07:20").run().all("acks")
    assert len(acks) > 12
    assert [ack["detail"] for ack in acks if ack["status"] != "accepted"] == []


def test_all_errors_come_at_once_each_with_its_row_and_column():
    table = (
        f"Raport\n\n{OFFERS}ALFA,U1,sideways,{T0},abc,1\nALFA,U 1,up,2026-05-04T10:07Z,1,\nALFA,U1,up,{T0},1.234,1\n"
    )
    assert [problem.where for problem in refused(table).problems] == [
        "row 4, column direction",
        "row 4, column price",
        "row 5, column unit",
        "row 5, column start",
        "row 5, column mw",
        "row 6",
    ]


def test_a_value_that_the_market_would_reject_is_named_by_its_own_row():
    def places(table):
        return [problem.where for problem in refused(table, register=register()).problems]

    assert places(f"unit,start,mw\nU1,{T0},1\nU1,{T1},0.0001\nU1,{T2},0.0002\n") == ["row 3", "row 4"]
    assert places(f"{OFFERS}ALFA,U1,up,{T0},1,1\nALFA,U1,up,{T0},2.555,1\n") == ["row 3"]
    assert places(f"unit,start,mw\nU9,{T0},1\nU9,{T1},1\nU1,{T0},1\nU9,{T2},1\n") == ["rows 2-3, 5"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (f"point,start,mwh\nP1,{T0},12,5\n", "more cells than the header"),
        (f"point,start,mwh,note\nP1,{T0},12,5,\n", "more cells than the header"),
        (f'point,start,mwh,note\nP1,{T0},1,"a\nP1,{T1},2,b\n', "never closes"),
        (f"point,start,mwh\nP1,{T0},NaN\n", "not a number"),
        (f"point,start,mwh\nP1,{T0},1e99\n", "not under 1e12"),
        (f"point,start,mwh\nP1,{T0},10²\n", "not a number"),
        (f"point,start,mwh\n5.9404E+17,{T0},1\n", "spreadsheet has rounded"),
        (workbook(s=[["point", "start", "mwh"], [594040500000046715, T0, 1]]), "spreadsheet has rounded"),
        (f"point,start,mwh\nP1,{T0},1\np1,{T1},1\n", "only by letter case"),
        (f"point,start,mwh,sens\nP1,{T0},1,consum\n", "could change their meaning"),
        (f"point,start,mwh,kwh\nP1,{T0},1,1000\n", "both give the quantity"),
        (f"point,start\nP1,{T0}\n", "no column mwh"),
        (f"participant,unit,start,price,mw\nALFA,U1,{T0},1,1\n", "no column direction"),
        ("point,day,mwh\nP1,2026-05-04,1\n", "the time is missing"),
        ("point,start,interval,mwh\nP1,2026-05-04,,1\n", "the time is missing"),
        ("point,interval,mwh\nP1,1,1\n", "the day is missing"),
        ("point,start,mwh\nP1,2026-05-04 24:00,1\n", "named by its start"),
        ("point,start,interval,mwh\nP1,2026-05-04 00:15,1,1\n", "disagrees"),
        ("point,day,hour,mwh\nP1,2026-05-04,0,1\n", "counted from 1"),
        ("point,start,end,mwh\nP1,2026-05-04 00:00,2026-05-05 00:15,1\n", "15, 30 or 60"),
        ("point,start,mwh\n" + "".join(f"P1,2026-05-04 {h}:00,1\n" for h in range(24)), "length is ambiguous"),
        ("point,day,interval,mwh\n" + "".join(f"P1,2026-05-04,{h},1\n" for h in range(1, 25)), "length is ambiguous"),
        (OFFERS + "".join(f"ALFA,U1,up,{T0},{n},1\n" for n in range(11)), "the limit is 10"),
        ("code,name,roles,eic\nALFA,Alfa,bsp,10YRO-TEL------Q\n", "check character"),
        ("code,name,roles\nALFA,Alfa,bsp\nALFA,Other,brp\n", "repeats the entry of row 2"),
        ("point,start,mwh\n", "no rows"),
        ("", "empty"),
        ("Dear all,\nplease find attached\n", "no header"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), ".xls"),
        (b"PK\x03\x04 broken off", "not a whole Excel workbook"),
        ("code,name,roles\nA,Țară și râu,bsp\n".encode() + b"B,\xe3,bsp\n", "line 3: byte 0xE3"),
    ],
)
def test_what_could_be_misread_is_refused_with_the_cause(table, cause):
    assert cause in why(table)


def test_with_a_register_eics_and_any_letter_case_become_codes():
    offer = one(f"{OFFERS}30XROALFA------1,30WROUNIT1-----2,up,{T0},1,1\nalfa,u1,up,{T0},2,1\n", register=register())
    assert (offer["participant"], offer["unit"], len(offer["pairs"])) == ("ALFA", "U1", 2)


def test_with_a_register_one_unknown_or_foreign_unit_refuses_the_whole_file():
    table = f"{OFFERS}ALFA,U1,up,{T0},1,1\nALFA,U9,up,{T0},1,1\nBETA,U1,up,{T0},1,1\n"
    assert [(p.where, p.reason) for p in refused(table, register=register()).problems] == [
        ("row 3", "unknown_unit"),
        ("row 4", "not_owner"),
    ]


def test_with_a_register_the_day_ahead_rules_of_the_day_are_checked_too():
    table = f"participant,side,start,price,mw\nALFA,sell,{T0},1,1\nALFA,sell,{T1},1,1\nBETA,buy,{T0},1,1\n"
    assert [(p.where, p.reason) for p in refused(table, register=register()).problems] == [
        ("row 3, column start", "wrong_interval"),
        ("row 4", "not_authorised"),
    ]
    assert "decimal" in why(f"participant,side,start,price,mw\nALFA,sell,{T0},1,1.25\n", register=register())


def test_an_hourly_order_repeats_once_the_market_trades_quarter_hours():
    quarterly = register(Rules(from_=EARLIEST.date(), dayahead_minutes=15))
    table = "participant,side,day,{},price,mw\nALFA,sell,2026-05-04,2,1,5\n"
    assert [m["start"][11:16] for m in read(table.format("hour"), register=quarterly)] == [
        "23:00",
        "23:15",
        "23:30",
        "23:45",
    ]
    assert one(table.format("interval"), register=quarterly)["start"] == "2026-05-03T22:15:00Z"
    assert one(table.format("interval"), register=register())["start"] == "2026-05-03T23:00:00Z"


def test_opcoms_export_is_kept_as_reference_prices():
    message = one(opcom(["0.00", "-3.50"] + ["99.78"] * 94))
    assert (message["start"], message["currency"], message["minutes"]) == ("2025-10-01T22:00:00Z", "EUR", 15)
    in_lei = message | {"id": "lei", "currency": "RON", "clearing_price": [0, -17.5] + [500] * 94}
    scenario = Scenario().send("published_prices", **message).send("published_prices", **in_lei)
    outputs = scenario.tick("09:00").run()
    assert len(outputs.all("reference-prices")) == 96
    second = outputs.one("reference-prices", start="2025-10-01T22:15:00Z")
    assert (second["price_eur"], second["price"], second["traded_mw"]) == ("-3.50", "-17.50", "1699.500")


def test_opcoms_romanian_export_has_the_day_first_and_prices_in_lei():
    head = '"PIP si volum tranzactionat pentru ziua de livrare: 02/10/2024"\n'
    head += "Zona de tranzactionare,Interval,Pret de Inchidere a Pietei [lei/MWh],Volum Tranzactionat [MWh]\n"
    message = one(head + "".join(f"Romania,{n},500.25,1200\n" for n in range(1, 25)))
    assert (message["start"], message["currency"], message["minutes"]) == ("2024-10-01T22:00:00Z", "RON", 60)


def test_a_results_export_that_was_cut_short_is_refused():
    assert "has 96 intervals, and this series has 90" in why(opcom(["1"] * 90))


@pytest.mark.parametrize(
    "change", [{"minutes": 0}, {"clearing_price": []}, {"clearing_price": [1] * 97}, {"traded_mw": []}]
)
def test_published_prices_that_fit_no_day_are_rejected(change):
    outputs = Scenario().send("published_prices", **one(opcom(["1"] * 96)) | change).tick("09:00").run()
    assert (outputs.one("acks")["reason"], outputs.all("reference-prices")) == ("invalid", [])


def test_an_order_minutes_column_gives_day_ahead_orders_of_several_lengths():
    quarterly = register(Rules(from_=EARLIEST.date(), dayahead_minutes=15))
    rows = ("2,60,1,5", "3,30,1,5", "5,15,1,5", "2,PT60M,2,5")
    table = "participant,side,day,interval,order_minutes,price,mw\n" + "".join(
        f"ALFA,sell,2026-05-04,{r}\n" for r in rows
    )

    def orders(**context):
        return {m.get("minutes"): (m["start"][11:16], len(m["pairs"])) for m in read(table, **context)}

    assert orders(register=quarterly) == {60: ("23:00", 2), 30: ("23:00", 1), None: ("23:00", 1)}
    assert orders() == {60: ("23:00", 2), 30: ("23:00", 1), 15: ("23:00", 1)}
    assert "this market's periods 60" in why(table, register=register())


def test_a_minutes_column_repeats_an_hours_order_in_each_quarter():
    table = "participant,side,day,interval,minutes,price,mw\nALFA,sell,2026-05-04,1,60,1,5\n"
    orders = read(table, register=register(Rules(from_=EARLIEST.date(), dayahead_minutes=15)))
    assert [(m["start"][14:16], m.get("minutes")) for m in orders] == [(mm, None) for mm in ("00", "15", "30", "45")]
