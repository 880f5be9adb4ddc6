"""Scenarios about schedules, readings and settlement, for the interval at 10:00 UTC on Monday 4 May 2026."""

from schemas.calendar import HOUR
from tests.support.scenario import INTERVAL, Scenario


class Month(Scenario):
    def brp(self, *codes, roles=("brp",), **fields):
        """Each has one point, named after it: mY for Y."""
        for code in codes:
            self.participant(code, roles, **fields).point(f"m{code}", code)
        return self

    def point(self, code, brp, **fields):
        return self.send("metering_point", code=code, brp=brp, **fields)

    def plant(self, unit, mw, participant="X", **fields):
        """A unit with its point and its notification."""
        self.unit(unit, participant, **fields).point(f"m{unit}", fields.get("brp", participant), unit=unit)
        return self.notify(unit, mw)

    def schedule(self, brp, start=INTERVAL, **fields):
        return self.send("schedule", brp=brp, start=start, **fields)

    def trade(self, seller, buyer, *mw, start=INTERVAL):
        self.schedule(seller, start, trades={buyer: mw})
        return self.schedule(buyer, start, trades={seller: [-each for each in mw]})

    def read(self, start=INTERVAL, approved=False, **mwh):
        for point, energy in mwh.items():
            series = energy if isinstance(energy, list) else [energy]
            self.send("meter_reading", point=point, start=start, mwh=series, approved=approved)
        return self

    def settle(self, time=None, basis="measured", **fields):
        """By default an hour later: a provisional run, which has the same figures and spares weeks of idle clock."""
        self.at(time or (self.now + HOUR).isoformat())
        number = sum(b"settlement_run" in line for line in self.lines) + 1
        return self.send("settlement_run", id=f"run-{number}", month="2026-05", basis=basis, **fields)

    def on(self, day):
        """Move what has been written for 4 May to another day."""
        self.lines = [line.replace(b"2026-05-04", day.encode()) for line in self.lines]
        return self.at(self.now.isoformat().replace("2026-05-04", day))

    def contest(self, id="c1", message="note_contest", **fields):
        usual = {"participant": "Y", "month": "2026-05", "kind": "brp", "element": "mY", "reason": "misread"}
        return self.send(message, id=id, **usual | fields)

    def decide(self, upheld, contest="c1", participant="Y"):
        fields = {"participant": participant, "contest": contest, "upheld": upheld, "reason": "checked"}
        return self.send("contest_decision", id=f"decision-{len(self.lines)}", **fields)

    def pay(self, amount, participant="Y", payer="participant", **fields):
        fields |= {"participant": participant, "payer": payer, "amount": amount}
        return self.send("settlement_payment", id=f"payment-{len(self.lines)}", month="2026-05", **fields)


def short_consumer(**consumer):
    """Y takes 10 MWh more than it bought. X's unit A covers that at 500 lei, so Y owes 5000 lei."""
    month = Month().participant("X").plant("A", 100).brp("Y", **consumer).trade("X", "Y", 100)
    month.offer("A", "up", (500, 40)).at("09:55").activate("d1", "up", 40)
    return month.at("10:20").read(mA=35, mY=-35)


def last_ack(outputs, message):
    return outputs.all("acks", message=message)[-1]


def rows(outputs, table, party, run=1):
    topic = "final-transactions" if table == "transactions" else "settlement-lines"
    days = sorted(outputs.all(topic, table=table, party=party, run=run), key=lambda day: (day["day"], day["part"]))
    return [dict(zip(day["columns"], row, strict=True)) for day in days for row in day["rows"]]


def pick(value, *names):
    return tuple(value[name] for name in names)
