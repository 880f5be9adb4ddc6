"""Scenarios of the capacity auctions. Delivery is on 5 May 2026, and CET is then two hours ahead of UTC."""

from collections import defaultdict
from datetime import datetime, timedelta

from infra.scenario import read_scenario
from schemas.books import accounts_book
from schemas.codec import decode_entry
from schemas.handover import BorderRights
from streams.replay import Replay
from tests.support.scenario import Scenario

DAY = "2026-05-05"
H1, H2, H3 = "2026-05-04T22:00:00Z", "2026-05-04T23:00:00Z", "2026-05-05T00:00:00Z"
# On 4 May, in UTC.
OPEN, CLOSE, FIRM, GATE = "07:00", "07:45", "08:00", "12:30"
CUT_OFF = {"RS": "13:30", "BG": "13:00"}


class Auction(Scenario):
    """Messages are for exports to the neighbour, unless they say `back=True`."""

    def __init__(self, border="RS", start="2026-05-04T05:00:00Z", day=DAY, first_hour=H1):
        super().__init__(start)
        self.border, self.day, self.first_hour = border, day, first_hour
        for code in ("A", "B", "C"):
            self.participant(code, ["capacity", "brp"])

    def on_border(self, message_type, back=False, **fields):
        zones = (self.border, "RO") if back else ("RO", self.border)
        return self.send(
            message_type, **{"id": f"m{len(self.lines)}", "from_zone": zones[0], "to_zone": zones[1]} | fields
        )

    def series(self, message_type, *mw, **fields):
        return self.on_border(message_type, **{"start": self.first_hour, "mw": mw} | fields)

    def offered(self, *mw, **fields):
        return self.series("capacity_offer", *mw, **fields)

    def long_term(self, holder, *mw, **fields):
        return self.series("long_term_nomination", *mw, holder=holder, **fields)

    def bid(self, participant, *bids, **fields):
        """Each bid is (price, mw) for hour 1, or (hour, price, mw)."""
        listed = [dict(zip(("hour", "price", "mw"), (1, *bid)[-3:], strict=True)) for bid in bids]
        return self.on_border("capacity_bid", **{"participant": participant, "day": self.day, "bids": listed} | fields)

    def nominate(self, participant, counterparty, *mw, **fields):
        return self.series("capacity_nomination", *mw, participant=participant, counterparty=counterparty, **fields)

    def neighbour(self, party, counterparty, *mw, **fields):
        return self.series("neighbour_nomination", *mw, romanian_party=party, counterparty=counterparty, **fields)

    def both_sides(self, party, counterparty, *mw, **fields):
        return self.nominate(party, counterparty, *mw, **fields).neighbour(party, counterparty, *mw, **fields)

    def curtail(self, *mw, cause="emergency", **fields):
        return self.series("capacity_curtailment", *mw, **{"cause": cause, "reason": "A line tripped"} | fields)

    def cancel(self, **fields):
        return self.on_border("capacity_cancellation", **{"day": self.day, "reason": "The portal failed"} | fields)

    def sold(self):
        """In hour 1, A wins 60 MW and B 40, at 3 EUR."""
        return self.offered(100).at(OPEN).bid("A", (5, 60)).bid("B", (3, 50)).at("07:50")

    def handed_over(self):
        """What each interval's accounts were told, by the interval's start, in order."""
        run = Replay()
        for record in read_scenario(self.lines, "scenario"):
            run.feed([record])
        run.settle()
        told = defaultdict(list)
        for quarter in range(-4, 104):
            interval = datetime.fromisoformat(self.first_hour) + quarter * timedelta(minutes=15)
            for entry in map(decode_entry, run._journal.get(accounts_book(interval), ())):
                if isinstance(entry.body, BorderRights):
                    told[interval].append(entry.body)
        return told


def verdict(outputs, id):
    """The last word on a message: `accepted`, or the reason for rejecting it."""
    return outputs.one("acks", id=id)["reason"] or "accepted"


def rights(outputs, start=H1, field="mw", **where):
    return {right["participant"]: right[field] for right in outputs.all("capacity-rights", start=start, **where)}
