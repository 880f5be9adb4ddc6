"""A last day of May on which release 0.1.0 moved wrong money, and the June days in which it invoiced that."""

from tests.support.settlement import Month

TRIPPED, REPLACED, SOLD, TRADED, ENDED_EARLY = (
    f"2026-05-31T{time}:00Z" for time in ("10:00", "10:15", "10:30", "10:45", "11:00")
)
STILL_OPEN = "2026-06-10T10:00:00Z"
BORDER_HOUR = "2026-05-30T22:00:00Z"
UPGRADED_AT = "2026-06-09T08:00:00Z"
REGULATING = {"products": ["afrr", "mfrr"], "afrr_band_mw": 40}


def wrong_money():
    month = Month("2026-05-30T04:00:00Z").participant("X").participant("BUYER").brp("Y").participant("Z", ["brp"])
    for unit, fields in (("A", {"min_mw": 40}), ("B", {}), ("P", REGULATING)):
        month.unit(unit, **fields).point(f"m{unit}", "X", unit=unit).notify(unit, *[100] * 5, start=TRIPPED)
    _auctions(month)
    month.at("2026-05-31T08:00:00Z")
    month.offer("A", "down", (-200, 60), start=TRIPPED).offer("B", "down", (-300, 60), start=TRIPPED)
    month.offer("A", "up", (600, 20), start=REPLACED).unit("FAST", products=["mfrr"]).point("mF", "X", unit="FAST")
    month.offer("FAST", "up", (300, 20), start=REPLACED)
    month.offer("P", "up", (700, 20), start=SOLD).offer("P", "down", (100, 20), start=SOLD)
    month.send("reserve", id="band", start=SOLD, afrr_band_mw=40)
    month.offer("B", "up", (500, 80), start=TRADED).trade("X", "Y", 100, start=TRADED)
    month.schedule("Z", TRADED, cross_border={"ZZ": [-40]})
    month.offer("A", "up", (400, 30), start=ENDED_EARLY).offer("B", "up", (500, 60), start=ENDED_EARLY)
    month.at("09:30").send("availability", unit="A", start=TRIPPED, min_mw=[0], max_mw=[0])
    month.at("09:50").activate("down", "down", 40, interval=TRIPPED)
    month.activate("rr", "up", 20, "rr", REPLACED)
    month.send("congestion_cancellation", id="replace", interval=REPLACED, activation="rr", unit="A")
    month.at("10:35").unit("P", "BUYER", brp="X", **REGULATING)
    month.send("regulator_signal", from_="2026-05-31T10:36:00Z", seconds=360, setpoints={"P": 10})
    month.at("10:44").schedule("X", TRADED, trades={"Y": [0]}).activate("up", "up", 40, interval=TRADED)
    month.at("10:50").activate("early", "up", 30, interval=ENDED_EARLY)
    month.at("11:10").send("congestion_cancellation", id="void", interval=ENDED_EARLY, activation="early", unit="A")

    month.at("2026-06-01T06:00:00Z").settle("2026-06-01T06:00:00Z")  # with no readings yet
    month.at("07:00").read(TRIPPED, mA=[0, 25, 25, 25, 30], mB=[25, 25, 25, 35, 27.5], mP=[25, 25, 26, 25, 25])
    month.read(TRIPPED, mF=[0, 5, 0, 0, 0], mY=[-60, -80, -76, -85, -82.5])
    month.settle("2026-06-02T08:00:00Z").at("2026-06-04T08:00:00Z").pay(1000)

    # The unit is sold from July, and the buyer's offer for June is accepted.
    month.unit("B", "BUYER", from_="2026-07-01").notify("B", 100, start=STILL_OPEN)
    month.offer("B", "up", (450, 10), id="early-bird", participant="BUYER", start=STILL_OPEN)
    return month.tick(UPGRADED_AT)


def _auctions(month):
    border = {"from_zone": "RO", "to_zone": "RS"}
    month.participant("T1", ["capacity", "dayahead", "brp"]).participant("T2", ["capacity", "dayahead", "brp"])
    month.send("capacity_vat_number", participant="T2", eu_vat_number="RS123456789")
    month.send("exchange_rate", day="2026-05-29", ron_per_eur=5).send("exchange_rate", day="2026-05-30", ron_per_eur=6)
    month.send("capacity_offer", start=BORDER_HOUR, mw=[100, 100], **border).at("07:10")
    for party, price, mw in (("T1", 5, 60), ("T2", 3, 50), ("T3", 2, 55)):
        bids = [{"hour": hour, "price": price, "mw": mw} for hour in (1, 2)]
        if party == "T3":
            month.participant(party, ["capacity"])
        month.send("capacity_bid", id="bid", participant=party, day="2026-05-31", bids=bids, **border)
    month.at("07:44").send("capacity_offer", start="2026-05-30T23:00:00Z", mw=[55], **border).at("09:00")
    for party, side, price, mw in (("T1", "sell", 100, 2), ("T2", "buy", 200, 1)):
        order = {"start": BORDER_HOUR, "pairs": [{"price": price, "mw": mw}], "currency": "EUR"}
        month.send("dayahead_order", id="order", participant=party, side=side, **order)
