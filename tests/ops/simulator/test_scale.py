from datetime import date
from statistics import quantiles

from tests.ops.simulator.playing import Played


def test_prices_and_imbalances_are_on_the_published_scale():
    days = [Played(date(2026, month, 10), month, units=12, brps=2, signal_seconds=90) for month in range(1, 13, 2)]
    estimates = [estimate for day in days for estimate in day.estimates()]

    def spread(field):
        twentieths = quantiles((float(estimate[field]) for estimate in estimates), n=20)
        return twentieths[0], twentieths[9], twentieths[18]

    low, median, high = spread("price")
    assert -1900 < low < -700 and 100 < median < 650 and 1500 < high < 3000
    low, _, high = spread("system_imbalance_mwh")
    assert -115 < low < -55 and 65 < high < 130
