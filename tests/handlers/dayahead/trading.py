"""Writes a trading day in a few lines. The delivery day is Tuesday 5 May 2026, and its gate is at 10:00 UTC."""

from datetime import datetime, timedelta

from schemas.calendar import stamp
from tests.support.scenario import Scenario

DAY = "2026-05-05"
MIDNIGHT = datetime.fromisoformat("2026-05-04T22:00:00Z")


def hour(number):
    return stamp(MIDNIGHT + timedelta(hours=number))


class Trading(Scenario):
    """S and T usually sell, B and C buy. Prices are in EUR, at 5 lei."""

    def __init__(self, start="2026-05-04T08:00:00Z"):
        super().__init__(start)
        for code in "STBC":
            self.participant(code, roles=["dayahead", "brp", "capacity"])

    def order(self, id, participant, side, *pairs, at=0, **fields):
        fields = {"start": hour(at), "currency": "EUR"} | fields
        priced = [{"price": price, "mw": mw} for price, mw in pairs]
        return self.send("dayahead_order", id=id, participant=participant, side=side, pairs=priced, **fields)

    def sell(self, id, *pairs, by="S", **fields):
        return self.order(id, by, "sell", *pairs, **fields)

    def buy(self, id, *pairs, by="B", **fields):
        return self.order(id, by, "buy", *pairs, **fields)

    def block(self, id, side, price, *mw, by="T", **fields):
        fields = {"currency": "EUR", "mw": {hour(number): each for number, each in enumerate(mw)}} | fields
        return self.send("dayahead_block", id=id, participant=by, side=side, price=price, **fields)

    def cancel(self, order, by="S"):
        return self.send("dayahead_cancellation", id=f"cancel-{order}", participant=by, day=DAY, order=order)

    def line(self, source, sink, *mw, start=None):
        return self.send("dayahead_capacity", from_zone=source, to_zone=sink, start=start or hour(0), mw=mw)

    def close(self):
        return self.tick("11:00").run()


def result(outputs, at=0, zone="RO"):
    return outputs.one("dayahead-results", zone=zone, start=hour(at))


def executed(outputs, id):
    return [float(mw) for mw in outputs.one("dayahead-trades", id=id)["mw"].values()]


def reason(outputs, id):
    """Why the message was last rejected, or None if it stands accepted."""
    return outputs.all("acks", id=id)[-1]["reason"]
