from collections import Counter
from datetime import timedelta
from decimal import Decimal
from random import Random

import pytest

from handlers.capacity.day.auction import Bid, clear
from schemas.topics import INPUTS, OUTPUTS
from tests.handlers.capacity.auctions import CLOSE, DAY, H1, H2, H3, OPEN, Auction


def test_the_auction_serves_the_best_mw_and_no_more_than_is_offered():
    rng = Random(1)
    for _ in range(1000):
        offered = rng.randrange(60)
        # One bidder a bid, so that each bid's share can be seen.
        bids = [Bid(f"P{n}", Decimal(rng.randint(1, 5)), rng.randint(1, 20)) for n in range(rng.randrange(9))]
        units = sorted((-bid.price, n, bid.participant) for n, bid in enumerate(bids) for _ in range(bid.mw))
        served = units[:offered]
        cleared = clear(Decimal(offered), bids)
        assert cleared.awarded_mw == Counter(participant for _, _, participant in served)
        assert cleared.price == (-served[-1][0] if served and len(units) > offered else 0)


def busy_day(rng):
    """Three hours in both directions, with curtailments on each side of the firmness deadline and the cut-off."""
    s = Auction(rng.choice(["RS", "BG"]))

    def hours(most):
        return [rng.randrange(most) for _ in range(3)]

    def curtail(time):
        s.at(time).curtail(*hours(200), back=rng.random() < 0.5, cause=rng.choice(["emergency", "force_majeure"]))

    for back in (False, True):
        s.series("capacity_ntc", *[100 + mw for mw in hours(50)], back=back)
        s.long_term(rng.choice("ABC"), *hours(30), back=back)
    s.at(OPEN)
    for code in "ABC" * 4:
        bids = [(hour, rng.randint(1, 900) / 100, rng.randint(10, 35)) for hour in (1, 1, 2, 2, 3, 3)]
        s.bid(code, *bids, back=rng.random() < 0.5)
    curtail("07:55")
    for _ in range(12):
        party, partner = rng.sample("ABC", 2)
        fields = {"holder": rng.choice([party, partner]), "back": rng.random() < 0.5}
        s.nominate(party, partner, *hours(25), **fields).neighbour(party, partner, *hours(40), **fields)
    for time in ("11:00", "15:00", "16:00"):
        curtail(time)
    return s.on_border("capacity_spread", start=H1, spread_eur=[7.31, -2, 0.05]).run()


def total(values, field):
    return sum(Decimal(value[field]) for value in values)


@pytest.mark.parametrize("seed", range(25))
def test_use_stays_within_rights_and_limits_and_the_money_adds_up(seed):
    out = busy_day(Random(seed))
    for result in out.all("capacity-results"):
        hour = {"from_zone": result["from_zone"], "start": result["start"]}
        held, schedules = out.all("capacity-rights", **hour), out.all("capacity-nominations", **hour)
        assert total(held, "awarded_mw") == Decimal(result["awarded_mw"]) <= Decimal(result["offered_mw"])
        assert total(held, "amount_eur") == Decimal(result["awarded_mw"]) * Decimal(result["price"])
        assert total(schedules, "mw") == total(held, "used_mw")
        for right in held:
            parts = [Decimal(right[field]) for field in ("used_mw", "lost_mw", "curtailed_mw")]
            assert min(parts) >= 0
            assert sum(parts) == Decimal(right["awarded_mw"])
        for schedule in schedules:
            assert Decimal(schedule["mw"]) <= min(
                Decimal(schedule[side] or 0) for side in ("nominated_mw", "neighbour_mw")
            )
        flowing = total(schedules, "mw") + total(out.all("capacity-long-term", **hour), "mw")
        for notice in out.all("capacity-curtailments", **hour):
            kept = min(Decimal(notice["limit_mw"]), Decimal(notice["before_mw"]))
            # Three daily holders and one long-term holder each lose less than 1 MW to rounding.
            assert kept - 4 < Decimal(notice["after_mw"]) <= kept
            assert flowing <= Decimal(notice["after_mw"])
    assert out.all("capacity-invoices")
    for code in "ABC":
        held = out.all("capacity-rights", participant=code)
        for topic, field in (("capacity-invoices", "amount_eur"), ("capacity-compensations", "compensation_eur")):
            documents = out.all(topic, participant=code)
            lines = [line for document in documents for line in document["lines"]]
            assert total(documents, "amount_eur") == total(lines, "amount_eur") == total(held, field)


NUMBERS = [0, 1, 5, 20, 50, 100] * 6 + [-1, "0.001", "1.5", "1e-18", 1_000_000, "999999999999.99", "-999999999999"]


def any_message(rng):
    """The fields of every capacity message at once, mostly sane; each type ignores the others'."""

    def mostly(sane, odd):
        return rng.choice(sane if rng.random() < 0.9 else odd)

    def numbers():
        return [rng.choice(NUMBERS) for _ in range(mostly([1, 2, 3], [0, 25, 49]))]

    zones = mostly([("RO", "BG"), ("RO", "BG"), ("BG", "RO"), ("RO", "RS")], [("RO", "RO"), ("HU", "RO")])
    days = ["2000-01-01", "2099-12-31", "2026-05-04", "2026-05-06"]
    parties = ("participant", "counterparty", "holder", "romanian_party", "contestant", "payer")
    clocks = ("long_term_gate", "bids_open", "bids_close", "firmness_deadline", "nomination_gate", "cut_off")
    counts = ("max_bids", "contest_minutes", "invoice_working_days", "payment_working_days")
    return {
        **{name: mostly("AB", "CN") for name in parties},
        **{name: mostly(["text"], ["", " "]) for name in ("reason", "contact", "evidence", "answer")},
        **{name: rng.choice(NUMBERS) for name in ("amount_eur", "percent")},
        **{name: mostly([None], NUMBERS) for name in ("vat_percent", "interest_margin_percent")},
        **{name: mostly([None], ["00:00", "03:00", "09:30", "10:30", "14:45", "23:59"]) for name in clocks},
        **{name: mostly([None], [-1, 0, 1, 20, 10**11]) for name in counts},
        "from_zone": zones[0],
        "to_zone": zones[1],
        "start": mostly([H1, H2, H3], ["2000-01-01T00:00:00Z", "2099-12-31T23:00:00Z", "2026-05-04T22:15:00Z"]),
        "day": mostly([DAY], days),
        "from": mostly([DAY], days),
        "paid_on": mostly([None], days),
        "month": mostly(["2026-05"], ["2000-01", "2099-12"]),
        "mw": numbers(),
        "spread_eur": numbers(),
        "bids": [{"hour": mostly([1, 2], [-1, 0, 25]), "price": rng.choice(NUMBERS), "mw": mw} for mw in numbers()],
        "border": rng.choice(["RS", "BG"]),
        "cause": rng.choice(["emergency", "force_majeure"]),
        "status": rng.choice(["suspended", "excluded", *["lifted"] * 6]),
        "contest": f"f{rng.randrange(400)}",
        "upheld": True,
        "eu_vat_number": rng.choice([None, "BG1"]),
    }


TYPES = sorted(name for name, kind in INPUTS.items() if kind.__module__.startswith("schemas.capacity"))


@pytest.mark.usefixtures("capacity_alone")
@pytest.mark.parametrize("seed", range(12))
def test_every_message_is_answered_and_none_halts_a_book(seed):
    rng = Random(seed)
    s = Auction("BG").offered(1_000_000, 100, 100).at(OPEN).bid("C", ("999999999999.99", 1_000_000)).bid("A", (1, 9))
    times = [
        OPEN,
        "07:30",
        CLOSE,
        "08:30",
        "12:00",
        "12:45",
        "14:00",
        "23:30",
        "2026-06-10T00:00Z",
        "2026-07-05T00:00Z",
    ]
    sent = 0
    for time in times:
        s.now = max(s.now, s.at(time).now) + timedelta(seconds=1)
        for kind in rng.choices(TYPES, [0.1 if kind == "capacity_cancellation" else 1 for kind in TYPES], k=40):
            s.send(kind, id=f"f{sent}", **any_message(rng))
            sent += 1
    out = s.run()
    assert not out.all("dead-letters")
    assert {ack["id"] for ack in out.all("acks")} >= {f"f{n}" for n in range(sent)}


def test_only_totals_and_the_tsos_own_notices_are_public():
    public = {topic for topic, kind in OUTPUTS.items() if topic.startswith("capacity") and kind.audience == "public"}
    assert public == {"capacity-offered", "capacity-results", "capacity-curtailments", "capacity-participants"}
