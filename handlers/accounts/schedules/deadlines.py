"""Until when a schedule, and each part of it, may be sent or corrected (Order 127/2021, Art. 115-116 and 134)."""

from datetime import datetime, time
from typing import NamedTuple

from handlers.register.rules import RulesInForce, months_after, term_end
from schemas.calendar import DAY, INTERVAL, MINUTE, day_of, local


class Deadlines(NamedTuple):
    opening: datetime  # Art. 116
    first_submission: datetime  # Art. 115
    plan: datetime  # production and consumption, Art. 115(a)
    trades: datetime  # Art. 115(b)
    outage: datetime  # Art. 134(e)
    transfers: datetime  # Art. 134(b) to (d)


def deadlines(interval: datetime, rules: RulesInForce) -> Deadlines:
    day = day_of(interval)
    return Deadlines(
        opening=local(day - rules.schedule_opening_days * DAY),
        first_submission=local(day - DAY, time(*divmod(rules.schedule_day_before_minutes, 60))),
        plan=interval - rules.schedule_plan_minutes * MINUTE,
        trades=interval,
        outage=interval + INTERVAL,
        transfers=term_end(months_after(day.replace(day=1), 1) - DAY, rules.schedule_correction_days),
    )
