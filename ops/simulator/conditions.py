"""The weather, the demand, the mood of prices and the system's error, as functions of time."""

import math
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from ops.simulator.chance import Chance, clamp
from schemas.calendar import DAY, HOUR, INTERVAL, MINUTE, ROMANIA, local

_LATITUDE = math.radians(45)
_SOLAR_NOON_UTC = 10.3
# Demand at each hour of the clock, against the day's mean.
_DEMAND = (
    *(0.87, 0.83, 0.81, 0.80, 0.81, 0.85, 0.94, 1.04, 1.08, 1.07, 1.04, 1.01),
    *(1.00, 0.99, 0.99, 1.01, 1.05, 1.10, 1.15, 1.18, 1.18, 1.13, 1.03, 0.94),
)


class Outlook(NamedTuple):
    """What everyone expects of an interval on the day before."""

    demand_mw: float
    wind: float  # output, as a share of capacity
    sun: float
    tightness: float  # about -1 when the wind and sun cover most demand, and 1 at a winter peak
    energy_price: float  # lei/MWh
    up_margin: float  # what providers ask beyond their costs, lei/MWh
    down_margin: float


def outlook(chance: Chance, interval: datetime) -> Outlook:
    moment = interval + INTERVAL / 2
    winter = math.cos(2 * math.pi * (moment.timetuple().tm_yday - 10) / 365)
    demand_mw = _demand_mw(moment, winter) * (1 + 0.02 * chance.wave("demand", moment, DAY / 2))
    weather = 0.9 * chance.wave("wind", moment, 18 * HOUR) + 0.3 * chance.wave("gusts", moment, 3 * HOUR)
    wind = 0.9 / (1 + math.exp(1 - 0.35 * winter - weather))
    sun = _sun_height(moment, winter) * clamp(0.7 - 0.1 * winter + 0.15 * chance.wave("clouds", moment, DAY), 0.2, 0.9)
    tightness = (demand_mw - 3000 * wind - 2200 * sun - 4700) / 2200

    def margin(name: str, usual: float, lean: float) -> float:
        mood = 0.6 * chance.wave(name, moment, 2 * HOUR) + 0.75 * chance.wave(f"{name} spikes", moment, 2 * INTERVAL)
        return usual * math.exp(mood + lean)

    return Outlook(
        demand_mw,
        wind,
        sun,
        tightness,
        energy_price=max(50, 530 + 200 * tightness),
        up_margin=margin("up", 520, 0.2 * tightness),
        down_margin=margin("down", 465, -0.4 * tightness),
    )


def ron_per_eur(chance: Chance, day: date) -> Decimal:
    return Decimal(f"{5.09 + 0.015 * chance.wave('euro', local(day, time(13)), 20 * DAY):.4f}")


def _demand_mw(moment: datetime, winter: float) -> float:
    clock = moment.astimezone(ROMANIA)
    part = clock.minute / 60
    shape = _DEMAND[clock.hour] * (1 - part) + _DEMAND[(clock.hour + 1) % 24] * part
    # Heating makes the yearly peak and cooling a smaller one.
    season = 5850 + 400 * winter + 550 * winter**2
    return season * shape * {5: 0.93, 6: 0.87}.get(clock.weekday(), 1.02)


def _sun_height(moment: datetime, winter: float) -> float:
    declination = math.radians(-23.4 * winter)
    angle = math.radians(15 * (moment.hour + moment.minute / 60 - _SOLAR_NOON_UTC))
    height = math.sin(_LATITUDE) * math.sin(declination) + math.cos(_LATITUDE) * math.cos(declination) * math.cos(angle)
    return max(0, height)


def trend_mw(chance: Chance, moment: datetime) -> float:
    """The part of the system's error that a dispatcher can see coming. Surplus is positive."""
    return 28 + 160 * chance.wave("trend", moment, 2 * HOUR)


def error_mw(chance: Chance, moment: datetime) -> float:
    """How far production and consumption together are from their plans."""
    swing = 145 * chance.wave("swing", moment, 25 * MINUTE)
    ripple = 35 * chance.wave("ripple", moment, 3 * MINUTE) + 12 * chance.wave("noise", moment, timedelta(seconds=24))
    return trend_mw(chance, moment) + swing + ripple
