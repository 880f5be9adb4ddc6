import csv
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from tests.support.platform import CORE_ROLES, Platform

REAL = Path(__file__).parents[3] / "shared" / "real"


def test_a_real_day_through_kafka_gives_transelectricas_prices(tmp_path):
    with Platform(tmp_path, "replay", CORE_ROLES) as platform:
        platform.cumpana("send", REAL / "transelectrica-2026-05-03.jsonl")
        platform.catch_up()
        ours = {datetime.fromisoformat(v["interval"]): v for v in platform.outputs().all("imbalance-prices")}
    published = list(csv.DictReader((REAL / "transelectrica-2026-05-03.csv").read_text().splitlines()))
    assert len(published) == 94
    for row in published:
        estimate = ours[datetime.fromisoformat(row["start_utc"])]
        assert estimate["status"] == "estimated"
        assert abs(Decimal(estimate["price"]) - Decimal(row["published_deficit_price"])) <= Decimal("0.01"), row
