"""The fictional parties, their units and their meters. Power is in whole kW."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from msgspec.structs import replace

from ops.simulator.chance import Chance
from schemas.codes import Product
from schemas.quantities import apportion, from_kw
from schemas.register import MeteringPoint, Participant, Priority, Registration, Role, Unit, UnitKind

# Limits and plans are multiples of this, so that a quarter-hour of them is whole kWh.
STEP_KW = 100


class Technology(NamedTuple):
    name: str
    kind: UnitKind
    usual_units: int  # of 150
    national_mw: int
    floor: float  # the lower limit, as a share of a unit's size
    ramp: float  # a minute's change, as a share of its size
    products: tuple[Product, ...]
    priority: Priority = "other"


HYDRO = Technology("hydro", "generator", 44, 6000, 0, 0.2, ("afrr", "mfrr", "rr"))
GAS = Technology("gas", "generator", 18, 2600, 0.35, 0.04, ("afrr", "mfrr", "rr"))
WIND = Technology("wind", "generator", 30, 3000, 0, 0.2, ("mfrr", "rr"), "wind")
SOLAR = Technology("solar", "generator", 22, 2200, 0, 0.2, ("mfrr",), "solar")
BATTERY = Technology("battery", "storage", 12, 500, -1, 2, ("afrr", "mfrr"))
COAL = Technology("coal", "generator", 8, 1800, 0.45, 0.01, ("mfrr", "rr"))
NUCLEAR = Technology("nuclear", "generator", 2, 1400, 0.9, 0.002, ("rr",))
PUMPED = Technology("pumped", "pumped", 2, 300, -1, 0.2, ("mfrr", "rr"))
LOAD = Technology("load", "load", 12, 400, -1, 0.1, ("mfrr", "rr"))
# A fleet too small for all of them has the first few.
TECHNOLOGIES = (HYDRO, GAS, WIND, SOLAR, BATTERY, COAL, NUCLEAR, PUMPED, LOAD)

# From Romanian fairy tales, so that nobody takes them for companies.
_PRODUCERS = ("Zmeu", "Balaur", "Greuceanu", "Prâslea", "Harap-Alb", "Gerilă", "Ochilă", "Păsărilă", "Făt-Frumos")
_SUPPLIERS = ("Flămânzilă", "Setilă", "Păcală", "Tândală", "Cosânzeana", "Muma Pădurii", "Sânziana", "Nastratin")


@dataclass(frozen=True, eq=False)
class Plant:
    code: str
    technology: Technology
    provider: str
    brp: str
    size_kw: int
    products: tuple[Product, ...]
    priority: Priority
    dearness: float  # its costs, against its technology's
    greed: float  # its margin, against the market's

    @property
    def min_kw(self) -> int:
        return stepped(self.size_kw * self.technology.floor)

    @property
    def max_kw(self) -> int:
        return 0 if self.technology is LOAD else self.size_kw

    @property
    def point(self) -> str:
        return f"MP-{self.code}"


class Consumers(NamedTuple):
    """Customers that nobody dispatches, behind one metering point."""

    point: str
    brp: str
    weight: int


def stepped(kw: float) -> int:
    return round(kw / STEP_KW) * STEP_KW


class Fleet:
    """However many units there are, they share their technology's national capacity."""

    def __init__(self, chance: Chance, units: int, brps: int) -> None:
        rng = chance.stream("fleet")
        self.providers = [f"SIM-GEN-{n:02}" for n in range(1, max(1, round(units / 6)) + 1)]
        producing = self.providers[: max(1, brps // 2)]
        self.suppliers = [f"SIM-SUP-{n:02}" for n in range(1, brps - len(producing) + 1)]
        self.brps = producing + self.suppliers
        self.consumers = [
            Consumers(f"MP-{brp}-{sector}", brp, round(1000 * rng.lognormvariate(0, 0.7)) + 1)
            for brp in self.suppliers or producing
            for sector in ("HOMES", "FIRMS")
        ]
        self.plants: list[Plant] = []
        for technology, count in _counts(units).items():
            weights = [rng.lognormvariate(0, 0 if technology is NUCLEAR else 0.45) for _ in range(count)]
            kw_per_weight = technology.national_mw * 1000 / sum(weights)
            for number, weight in enumerate(weights, 1):
                owner = len(self.plants) % len(self.providers)
                products, priority = technology.products, technology.priority
                if technology is HYDRO and number % 11 == 0:
                    products, priority = ("mfrr", "rr"), "hydro_spill"
                elif technology is GAS and number % 3 == 0:
                    products, priority = ("mfrr", "rr"), "chp"
                plant = Plant(
                    code=f"{technology.name.upper()}-{number:02}",
                    technology=technology,
                    provider=self.providers[owner],
                    brp=producing[owner % len(producing)],
                    size_kw=max(4 * STEP_KW, stepped(weight * kw_per_weight)),
                    products=products,
                    priority=priority,
                    dearness=rng.uniform(0.9, 1.1),
                    greed=rng.uniform(0.7, 1.4),
                )
                self.plants.append(plant)

    def of(self, *technologies: Technology) -> list[Plant]:
        return [plant for plant in self.plants if plant.technology in technologies]

    def registrations(self) -> Iterator[Registration]:
        for number, code in enumerate(self.providers):
            roles: list[Role] = ["bsp", "brp"] if code in self.brps else ["bsp"]
            yield Participant(code=code, name=_name(_PRODUCERS, number, "Power"), roles=roles)
        for number, code in enumerate(self.suppliers):
            yield Participant(code=code, name=_name(_SUPPLIERS, number, "Supply"), roles=["brp"])
        for plant in self.plants:
            yield Unit(
                code=plant.code,
                participant=plant.provider,
                brp=plant.brp,
                kind=plant.technology.kind,
                min_mw=from_kw(plant.min_kw),
                max_mw=from_kw(plant.max_kw),
                products=list(plant.products),
                ramp_mw_per_min=from_kw(max(1, round(plant.size_kw * plant.technology.ramp))),
                afrr_band_mw=from_kw(stepped(plant.size_kw * 0.3)) if "afrr" in plant.products else None,
                priority=plant.priority,
            )
            yield MeteringPoint(code=plant.point, brp=plant.brp, unit=plant.code)
        for consumers in self.consumers:
            yield MeteringPoint(code=consumers.point, brp=consumers.brp)


def with_role(registrations: Iterable[Registration], role: Role, codes: Container[str]) -> Iterator[Registration]:
    for each in registrations:
        yield replace(each, roles=[*each.roles, role]) if isinstance(each, Participant) and each.code in codes else each


def _counts(units: int) -> dict[Technology, int]:
    present = TECHNOLOGIES[:units]
    further = apportion(units - len(present), [technology.usual_units - 1 for technology in present])
    counts = {technology: 1 + more for technology, more in zip(present, further, strict=True)}
    if (spare := counts.get(NUCLEAR, 0) - NUCLEAR.usual_units) > 0:
        counts[NUCLEAR] -= spare
        counts[HYDRO] += spare
    return counts


def _name(names: tuple[str, ...], number: int, trade: str) -> str:
    return f"{names[number % len(names)]} {trade} {number // len(names) + 1} (fictional)"
