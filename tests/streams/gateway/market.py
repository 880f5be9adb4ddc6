"""A morning with two providers. Everything that is BETA's secret holds one of the marks."""

from tests.support.scenario import INTERVAL as RUNNING
from tests.support.scenario import Scenario

ENDED, OPEN = "2026-05-04T09:45:00Z", "2026-05-04T12:00:00Z"
NOW = "2026-05-04T10:05:00Z"

SECRET_WORD, SECRET_NUMBER = "HIDDEN", "7777.77"
BETA_UNIT = f"{SECRET_WORD}-UNIT"


def morning():
    scenario = Scenario().participant("ALFA").participant("BETA").unit("A1", "ALFA").unit(BETA_UNIT, "BETA")
    for interval in (ENDED, RUNNING, OPEN):
        # An ended interval's prices are public.
        dearest = 900 if interval == ENDED else SECRET_NUMBER
        scenario.notify("A1", 100, start=interval).notify(BETA_UNIT, 100, start=interval)
        scenario.offer("A1", "up", (300, 10), (500, 50), participant="ALFA", start=interval)
        secret_id = f"{SECRET_WORD}-{interval}"
        scenario.offer(BETA_UNIT, "up", (400, 10), (dearest, 20), participant="BETA", start=interval, id=secret_id)
    scenario.at("09:45").activate("first", "up", 15, interval=ENDED)
    scenario.at("10:00").activate("second", "up", 15)
    return scenario.tick(NOW)
