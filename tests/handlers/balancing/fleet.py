"""The usual start of a balancing scenario."""

from tests.support.scenario import INTERVAL, Scenario


class Fleet(Scenario):
    """Participant X is registered. Each unit added runs at 100 MW of its 0 to 200, unless told otherwise."""

    def __init__(self, start="2026-05-04T08:00:00Z"):
        super().__init__(start)
        self.participant("X")

    def add(self, code, up=(), down=(), notified=100, participant="X", **fields):
        self.unit(code, participant, **fields)
        if notified is not None:
            self.notify(code, notified)
        for direction, pairs in (("up", up), ("down", down)):
            if pairs:
                self.offer(code, direction, *pairs, id=f"{code}-{direction}", participant=participant)
        return self

    def load(self, code, up=(), down=(), **fields):
        return self.add(code, up, down, notified=-50, kind="load", min_mw=-100, max_mw=0, **fields)

    def regulating(self, code, up, down, band=40, products=("afrr", "rr"), **fields):
        return self.add(code, up, down, products=products, afrr_band_mw=band, **fields)

    def available(self, unit, least, most):
        return self.send("availability", unit=unit, start=INTERVAL, min_mw=[least], max_mw=[most])

    def reserve(self, **fields):
        return self.send("reserve", **{"id": f"reserve-{len(self.lines)}", "start": INTERVAL} | fields)

    def order(self, message_type, id, **fields):
        return self.send(message_type, id=id, interval=INTERVAL, **fields)

    def signal(self, start, seconds, **setpoints):
        return self.send("regulator_signal", from_=f"2026-05-04T{start}Z", seconds=seconds, setpoints=setpoints)

    def exchange(self, **terms):
        return self.send("exchange", interval=INTERVAL, **terms)

    def ended(self):
        return self.tick("10:30").run()


def taken(outputs, dispatch_id, **where):
    """MW by unit, of the transactions that stand from a dispatch message."""
    totals = {}
    for t in outputs.all("transactions", dispatch_id=dispatch_id, status="committed", **where):
        if t["purpose"] != "virtual" or where.get("purpose") == "virtual":
            totals[t["unit"]] = round(totals.get(t["unit"], 0) + float(t["mw"]), 3)
    return totals


def verdict(outputs, id, **where):
    """The reason of a message's last rejection, or `accepted`."""
    ack = outputs.all("acks", id=id, **where)[-1]
    return ack["reason"] or ack["status"]


def steps(outputs, product, direction):
    order = outputs.one("merit-orders", interval=INTERVAL, product=product, direction=direction)
    return [(step["unit"], float(step["price"]), float(step["mw"])) for step in order["steps"]]


def marginal(outputs, product, direction):
    value = outputs.one("marginal-prices", interval=INTERVAL, product=product, direction=direction)
    return value["price"], value["mwh"]


def estimate(outputs):
    value = outputs.one("imbalance-prices", interval=INTERVAL)
    return value["price"], value["rule"], value["system_imbalance_mwh"]


def bands(outputs):
    orders = outputs.all("dispatch-orders", interval=INTERVAL)
    return {order["unit"]: float(order["afrr_band_mw"]) for order in orders if float(order["afrr_band_mw"])}


def alarms(outputs, status="active"):
    return sorted((alarm["kind"], alarm["subject"]) for alarm in outputs.all("alarms", status=status))
