"""Tables of energy bids, demands, reserve tenders and reserve bids, and units' qualified power."""

from datetime import date

import pytest

from schemas.register import Rules
from tests.infra.formats.files import one, read, refused, why
from tests.infra.formats.test_tables import OFFERS, register

T0, T1, T2 = (f"2026-05-04T10:{minute}:00Z" for minute in ("00", "15", "30"))
SET, OWN = "participant,unit,product,start,direction,price,mw", f"ALFA,U1,mfrr,{T0}"
TENDER = "tender,product,direction,start,mw,closes\n"
UNIT = "code,participant,brp,kind,min_mw,max_mw,ramp_mw_per_min,products"


def test_a_units_rows_are_one_set_and_bids_without_codes_are_named_by_merit():
    rows = [f"{OWN},down,1,4", f"{OWN},up,9,2", f"{OWN},down,2,3", f"{OWN},up,8,1"]
    found = one("\n".join([SET, *rows]))
    assert [(bid["code"], bid["mw"]) for bid in found["bids"]] == [
        ("up-1", "1"),
        ("up-2", "2"),
        ("down-1", "3"),
        ("down-2", "4"),
    ]
    assert one("\n".join([SET, *reversed(rows)])) == found


def test_a_bids_id_is_its_code_unless_it_has_one_and_then_the_id_is_the_sets():
    assert [b["code"] for b in one(f"Bid ID,{SET}\nb 1,{OWN},up,1,1\nB 1,{OWN},up,2,1\n")["bids"]] == ["b 1", "B 1"]
    found = one(f"id,code,intervals,{SET}\ns,a,4.0,{OWN},up,1,1\n")
    assert (found["id"], found["intervals"], found["bids"][0]["code"]) == ("s", 4, "a")


@pytest.mark.parametrize(
    "written",
    [
        "a:1:A55 urn:b 2:2:A60",
        "a : 1 : a55; urn:b 2:2:A60",
        '[{"bid":"a","back":1,"condition":"A55"},{"bid":"urn:b 2","back":2,"condition":"A60"}]',
    ],
)
def test_conditions_are_a_list_in_one_cell(written):
    table = f"{SET},conditions\n{OWN},up,1,1,".replace(",", "\t") + written
    assert one(table)["bids"][0]["conditions"] == [
        {"bid": "a", "back": 1, "condition": "A55"},
        {"bid": "urn:b 2", "back": 2, "condition": "A60"},
    ]


def test_a_minimum_is_converted_like_the_quantity_and_an_indivisible_bid_is_all_minimum():
    found = one(f"{SET},min (kW),indivisible\n{OWN},up,1,8,2000,\n{OWN},up,2,7,,da\n")
    assert [bid["min_mw"] for bid in found["bids"]] == ["2", "7"]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (f"{SET},code\n{OWN},up,1,1,a\n{OWN},down,1,1,a\n", "row 3: it repeats the interval and the code 'a' of row 2"),
        (f"{SET},code\n{OWN},up,1,1,{'x' * 61}\n", "too long for an id"),
        (f"{SET}\n{OWN},up,1,0\n", "zero"),
        (f"{SET},conditions\n{OWN},up,1,1,a:1:A99\n", "such as start:1:A55"),
        (f"{SET},conditions\n{OWN},up,1,1,a:1:A55 b\n", "such as start:1:A55"),
        (f"{SET},min_mw,indivisible\n{OWN},up,1,8,2,yes\n", "its min_mw is not its mw"),
        (f"{SET},divisible\n{OWN},up,1,8,no\n", "could change their meaning"),
        (f"{SET},currency\n{OWN},up,1,8,EUR\n", "energy bids are in RON"),
        (f"participant,unit,start,direction,price,mw,exclusive\nALFA,U1,{T0},up,1,1,g\n", "column exclusive"),
        (f"start,product,direction,mw\n{T0},afrr,up,5\n", "not one of mfrr, rr"),
        (f"start,product,direction,mw\n{T0},rr,up,5\n{T0},rr,up,6\n", "repeats the interval"),
        (f"start,product,direction,mw,price limit (EUR)\n{T0},rr,up,5,9\n", "demands are in RON"),
        (f"{TENDER}t,rr,up,{T0},5,2026-05-03 11:00\nt,rr,up,{T2},5,2026-05-03 11:00\n", "a tender has no gaps"),
        (f"{TENDER}t,rr,up,{T0},5,2026-05-03 11:00\nt,rr,down,{T0},5,2026-05-03 11:00\n", "also that of other content"),
        (f"{TENDER}t,fcr,up,{T0},5,2026-05-03 11:00\n", "fcr has the direction both"),
        (f"{TENDER}t,rr,up,{T0},5,11:00\n", "not a day with a time"),
        (f"{TENDER}t,rr,up,{T0},5,2026-03-29 03:30\n", "give its offset"),
        (f"tender,product,direction,start,mw\nt,rr,up,{T0},5\n", "tender"),
        (f"participant,tender,start,price [EUR/MW/h],mw\nALFA,t,{T0},5,1\n", "reserve bids are in RON"),
        (f"{UNIT},qualified_mw\nU,A,A,load,0,9,1,rr,40\n", "columns such as mfrr_up_mw"),
        (f"{UNIT},rr_up_mw\nU,A,A,load,0,9,1,rr,-1\n", "negative"),
    ],
)
def test_what_cannot_be_meant_is_refused(table, said):
    assert said in why(table)


def test_each_row_is_a_demand_and_zero_withdraws_one():
    table = (
        "Data;Interval;Produs;Sens;MW;Depășire;Preț limită\n4.5.2026;53;RRFm;creștere;12,5;da;0\n4.5.2026;54;RI;jos;0;;"
    )
    first, second = read(table)
    assert first == {
        "type": "demand",
        "id": first["id"],
        "interval": T0,
        "product": "mfrr",
        "direction": "up",
        "mw": "12.5",
        "overshoot": True,
        "price_limit": "0",
    }
    assert (second["interval"], second["product"], second["mw"], "price_limit" in second) == (T1, "rr", "0", False)


@pytest.mark.parametrize(
    ("title", "written", "closes"),
    [
        ("closes", "03.05.2026 11:00", "08"),
        ("closes (CET)", "03.05.2026 11:00", "09"),
        ("closes", "2026-05-03T11:00Z", "11"),
    ],
)
def test_a_tender_closes_on_romanian_time_unless_another_is_named(title, written, closes):
    found = one(f"id,product,direction,day,hour,mw,{title}\nt,FCR,both,2026-05-04,14,5,{written}\n")
    assert (found["start"], found["mw"], found["closes"]) == (T0, ["5"] * 4, f"2026-05-03T{closes}:00:00Z")


def test_a_participants_rows_for_a_tender_are_one_bid():
    table = f"participant,tender,start,Preț [lei/hMW],mw,indivisible\nA,t,{T1},5,1,\nA,t,{T0},6,2,yes\nA,u,{T0},0,3,\n"
    first, second = read(table)
    assert first["bids"] == [
        {"start": T0, "price": "6", "mw": "2", "indivisible": True},
        {"start": T1, "price": "5", "mw": "1"},
    ]
    assert (first["tender"], second["tender"]) == ("t", "u")


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("fcr_up_mw,fcr_down_mw,mFRR up (kW),rr_up_mw", "2,2,4500,"),
        ("qualified_mw.fcr.up,qualified_mw.fcr.down,qualified_mw.mfrr.up", "2,2,4.5"),
        ("qualified_mw", '"{""fcr"": {""up"": 2, ""down"": 2}, ""mfrr"": {""up"": 4.5}}"'),
    ],
)
def test_a_units_qualified_power_is_read(titles, cells):
    found = one(f"{UNIT},{titles}\nU,A,A,storage,-9,9,1,fcr mfrr,{cells}\n")
    assert found["products"] == ["fcr", "mfrr"]
    assert found["qualified_mw"] == {"fcr": {"up": "2", "down": "2"}, "mfrr": {"up": "4.5", "down": "0"}}


def test_a_table_of_the_other_terms_is_refused_where_the_register_is_known():
    today = register(Rules(from_=date(2026, 5, 4), balancing_terms="2024"))
    assert "take no offer, but energy bids" in why(f"{OFFERS}ALFA,U1,up,{T0},1,1\n", register=today)
    assert "take no energy_bids" in why(f"{SET}\n{OWN},up,1,1\n", register=register())
    assert "qualified for 9 MW" in why(f"{SET}\n{OWN},up,1,5\n{OWN},up,2,5\n", register=today)


def test_the_row_of_a_bid_that_the_market_would_reject_is_named():
    [problem] = refused(f"{SET}\n{OWN},up,1,1\n{OWN},up,2,1.5\n{OWN},up,3,1\n").problems
    assert problem.where == "row 3"
