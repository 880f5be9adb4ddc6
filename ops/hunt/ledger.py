"""What the accepted messages say, kept apart from the market's own reading of them."""

from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal

from ops.hunt.play import Step
from ops.hunt.story import Json
from schemas.calendar import EARLIEST, day_of, local, parse_stamp


def _start(mark: datetime, registration: Json) -> datetime:
    return local(date.fromisoformat(registration["from"])) if "from" in registration else mark


class Ledger:
    def __init__(self) -> None:
        self.sent: dict[str, list[tuple[datetime, Json]]] = defaultdict(list)  # by type

    def note(self, step: Step) -> None:
        if step.accepted or step.sent.value["type"] == "meter_reading":
            self.sent[step.sent.value["type"]].append((step.sent.mark, step.sent.value))

    def values(self, kind: str, **where: object) -> list[Json]:
        return [value for _, value in self.sent[kind] if all(value.get(name) == want for name, want in where.items())]

    def version(self, kind: str, code: str, interval: datetime) -> Json:
        starts = [_start(mark, value) for mark, value in self.sent[kind] if value["code"] == code]
        _, latest = max((day_of(start), n) for n, start in enumerate((EARLIEST, *starts[1:])) if start <= interval)
        return self.values(kind, code=code)[latest]

    def limits_mw(self, unit: str, interval: str) -> tuple[Decimal, Decimal] | None:
        """None for a unit that is out."""
        registered = self.version("unit", unit, parse_stamp(interval))
        least, most = registered["min_mw"], registered["max_mw"]
        for declared in self.values("availability", unit=unit, start=interval)[-1:]:
            least, most = max(least, *declared["min_mw"]), min(most, *declared["max_mw"])
        return None if least > most or least == most == 0 else (Decimal(least), Decimal(most))

    def is_licensed(self, provider: str, moment: datetime) -> bool:
        revocations = self.sent["role_revocation"]
        revoked_from = [_start(mark, value) for mark, value in revocations if value["participant"] == provider]
        return "bsp" in self.version("participant", provider, moment)["roles"] and all(moment < s for s in revoked_from)

    def readings_mwh(self, interval: str, basis: str) -> dict[str, Decimal]:
        kinds = (False, True) if basis == "approved" else (False,)
        own = (value for approved in kinds for value in self.values("meter_reading", start=interval, approved=approved))
        return {value["point"]: Decimal(value["mwh"][0]) for value in own}
