import json
import urllib.request

import pytest

from schemas.calendar import DAY, HOUR, floor
from tests.support.platform import Platform, cumpana
from tests.support.reserves import Reserves
from tests.upgrade.recipe import KEPT

FIRST_INTERVAL = "2026-05-03T21:00:00Z"


@pytest.mark.parametrize("release", sorted(path.stem for path in KEPT.glob("*.dump")))
def test_what_a_release_stored_opens_whole_and_carries_on(release, tmp_path):
    facts = json.loads((KEPT / f"{release}.json").read_text())
    cumpana("restore", KEPT / f"{release}.dump", "--data", tmp_path)
    with Platform(tmp_path) as platform:
        platform.catch_up()
        assert len(platform.outputs().lines) == facts["outputs"]
        platform.cumpana("verify")

        [(clock,)] = platform.sql("SELECT clock FROM sequencer")
        late = Reserves(clock.isoformat()).send("exchange", id="late", interval=FIRST_INTERVAL, tso_mwh=7)
        late.tender(5, id="upgraded", start=floor(clock) + DAY, closes=clock + HOUR)
        platform.play(late.send("tick").lines)
        assert platform.outputs("reserve-tenders").one("reserve-tenders", id="upgraded")["status"] == "open"
        estimate = platform.outputs("imbalance-prices").one("imbalance-prices", interval=FIRST_INTERVAL)
        assert estimate["terms"]["tso_mwh"] == "7.000"
        assert estimate["components"]

        url = f"{platform.settings.http}/api/transactions?interval={FIRST_INTERVAL}"
        request = urllib.request.Request(url, headers={"Authorization": f"Bearer {facts['token']}"})
        assert json.load(urllib.request.urlopen(request))["items"]
