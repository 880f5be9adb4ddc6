"""The quick ways with numbers give what the plain ones would."""

from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.balancing import Notification
from schemas.bounds import OutOfBounds, bounds_check
from schemas.calendar import EARLIEST
from schemas.quantities import ratio

NUMBER = st.builds(
    lambda whole, shift: Decimal(whole).scaleb(-shift), st.integers(-(10**15), 10**15), st.integers(0, 6)
)
ODD = ["NaN", "sNaN", "-Infinity", "1e12", "-1e12", "1e-19", "1e-999999999", "999999999999.9999999999999999999"]


@settings(max_examples=300)
@given(NUMBER, NUMBER.filter(bool), st.integers(0, 4), st.sampled_from([None, 0, "1e-12", "-1e-12"]))
def test_ratio_is_the_exact_quotient_rounded_half_away_from_zero(dividend, divisor, decimals, off_half):
    if off_half is not None:
        dividend = divisor * Decimal("2.5").scaleb(-decimals) + Decimal(off_half)
    exact = Fraction(dividend) / Fraction(divisor) * 10**decimals
    whole = int(abs(exact) + Fraction(1, 2)) * (1 if exact > 0 else -1)
    assert str(ratio(dividend, divisor, decimals)) == str(Decimal(whole).scaleb(-decimals))


@pytest.mark.parametrize("odd", ODD)
@pytest.mark.parametrize("place", [0, 5, 10])
@pytest.mark.parametrize("others", ["1.5", "999999999999"])
def test_one_impossible_number_is_found_in_a_long_series(odd, place, others):
    mw = [Decimal(others)] * 10
    mw.insert(place, Decimal(odd))
    with pytest.raises(OutOfBounds, match="not a finite number"):
        bounds_check(Notification)(Notification(unit="A", start=EARLIEST, mw=mw))
