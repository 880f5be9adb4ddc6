"""Scenarios about reserves, by default mFRR up for the interval at 10:00 UTC on Monday 4 May 2026."""

from tests.support.scenario import INTERVAL
from tests.support.settlement import Month

CLOSES = "2026-05-04T08:30:00Z"
EVERY_PRODUCT = ["fcr", "afrr", "mfrr", "rr"]


class Reserves(Month):
    def providers(self, *codes, **fields):
        """Each has one unit, named after it and notified halfway up its range: uX for X."""
        for code in codes:
            self.participant(code).plant(f"u{code}", 100, code, **{"products": EVERY_PRODUCT} | fields)
        return self

    def tender(self, *mw, id="t", product="mfrr", **fields):
        usual = {"direction": "both" if product == "fcr" else "up", "start": INTERVAL, "closes": CLOSES}
        return self.send("reserve_tender", id=id, product=product, mw=mw, **usual | fields)

    def bid(self, participant, *pairs, tender="t", id=None, **fields):
        bids = [{"start": INTERVAL, "price": price, "mw": mw} | fields for price, mw in pairs]
        return self.send(
            "reserve_bid", id=id or f"bid-{len(self.lines)}", participant=participant, tender=tender, bids=bids
        )

    def contract(self, participant, mw, product="mfrr", price=40, **fields):
        """A tender that the participant alone wins."""
        name = f"t{len(self.lines)}"
        return self.tender(mw, id=name, product=product, **fields).bid(participant, (price, mw), tender=name)

    def energy(self, *bids, product="mfrr", unit="uX", **fields):
        """Each bid is its MW, and any further fields."""
        usual = [{"code": f"b{n}", "direction": "up", "price": 500 + n, "mw": mw} for n, (mw, _) in enumerate(bids)]
        whole = [first | further for first, (_, further) in zip(usual, bids, strict=True)]
        message = {"id": f"set-{len(self.lines)}", "participant": "X", "start": INTERVAL} | fields
        return self.send("energy_bids", unit=unit, product=product, bids=whole, **message)

    def fcr(self, unit, up=0, down=0, **fields):
        usual = {"id": f"fcr-{len(self.lines)}", "start": INTERVAL, "up_mwh": [up], "down_mwh": [down]}
        return self.send("fcr_energy", unit=unit, **usual | fields)


def awarded(outputs, field="mw", **where):
    return {award["participant"]: award[field] for award in outputs.all("reserve-awards", **where)}


def provided(outputs, participant="X"):
    """By product, in whole MW."""
    awards = outputs.all("reserve-awards", participant=participant)
    return {award["product"]: award["provided_mw"] and float(award["provided_mw"]) for award in awards}
