"""The usual start of a scenario under the terms of 2024. T is 10:00 UTC on 4 May 2026."""

from tests.support.scenario import INTERVAL, Scenario

BEFORE, NEXT, AFTER_NEXT = "2026-05-04T09:45:00Z", "2026-05-04T10:15:00Z", "2026-05-04T10:30:00Z"


def up(code, price, mw, **fields):
    return {"code": code, "direction": "up", "price": price, "mw": mw} | fields


def down(code, price, mw, **fields):
    return up(code, price, mw, **fields) | {"direction": "down"}


def when(bid, condition, back=1):
    return {"bid": bid, "back": back, "condition": condition}


class Market(Scenario):
    """Participant X has units A, B and C, each qualified for every product."""

    def __init__(self, start="2026-05-04T08:00:00Z", terms_from="2026-05-04", **rules):
        super().__init__(start)
        if terms_from:
            self.send("rules", from_=terms_from, balancing_terms="2024", **rules)
        self.participant("X")
        for code in "ABC":
            self.provider(code)

    def provider(self, code, participant="X", **fields):
        return self.unit(code, participant, **{"min_mw": -200, "products": ["afrr", "mfrr", "rr"]} | fields)

    def bid(self, unit, product, *bids, **fields):
        usual = {"id": f"bids-{len(self.lines)}", "participant": "X", "start": INTERVAL}
        return self.send("energy_bids", unit=unit, product=product, bids=bids, **usual | fields)

    def together(self):
        """The next message has the time mark of the last."""
        return self.at((self.now - self.now.resolution * 1000).isoformat())

    def demand(self, id, mw, direction="up", product="mfrr", interval=INTERVAL, **fields):
        return self.send("demand", id=id, interval=interval, product=product, direction=direction, mw=mw, **fields)

    def order(self, message_type, id, interval=INTERVAL, **fields):
        return self.send(message_type, id=id, interval=interval, **fields)

    def cycle(self, start, mw, seconds=4):
        return self.send("afrr_demand", from_=f"2026-05-04T{start}Z", seconds=seconds, mw=mw)

    def signal(self, start, seconds, **setpoints):
        return self.send("regulator_signal", from_=f"2026-05-04T{start}Z", seconds=seconds, setpoints=setpoints)

    def out(self, unit, start=INTERVAL):
        return self.send("availability", unit=unit, start=start, min_mw=[0], max_mw=[0])

    def ended(self):
        return self.tick("11:00").run()


def took(outputs, dispatch_id, **where):
    """MW by bid code."""
    return {t["bid"]: float(t["mw"]) for t in outputs.all("transactions", dispatch_id=dispatch_id, **where)}


def paid(outputs, **where):
    """The one such transaction's MWh and price."""
    transaction = outputs.one("transactions", status="committed", **where)
    return transaction["mwh"], transaction["price"]
