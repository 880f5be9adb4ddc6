"""The size of a BRP and its limit (Order 127/2021, Art. 48-55)."""

from collections.abc import Iterable
from datetime import datetime

from handlers.register.history import Register
from handlers.register.standing import responsible_brp
from schemas.calendar import day_of
from schemas.membership import BrpSize, NationalEnergy, ResponsibilityTransfer
from schemas.quantities import ZERO, round3


def group(register: Register, brp: str, moment: datetime) -> set[str]:
    """The BRP and the participants that it answers for."""
    transferred = (transfer.participant for transfer in register.every(ResponsibilityTransfer))
    return {brp, *(code for code in transferred if responsible_brp(register, code, moment) == brp)}


def reference_energy(register: Register, moment: datetime) -> NationalEnergy | None:
    return register.get(NationalEnergy, day_of(moment).year - 1)


def excess(register: Register, members: Iterable[str], moment: datetime) -> str | None:
    """How the members together pass 30% of the previous year's production or consumption, if they do (Art. 55)."""
    national = reference_energy(register, moment)
    if national is None:
        return None
    share = register.rules(day_of(moment)).brp_size_limit
    sizes = [size for code in members if (size := register.get(BrpSize, code))]
    for name, mwh, whole_mwh in (
        ("production", sum((size.production_mwh for size in sizes), ZERO), national.production_mwh),
        ("consumption", sum((size.consumption_mwh for size in sizes), ZERO), national.consumption_mwh),
    ):
        if mwh > share * whole_mwh:
            return (
                f"{round3(mwh)} MWh of yearly {name} is over the limit of {round3(share * whole_mwh)} MWh, "
                f"{share:.0%} of the system's in {national.year} (Order 127/2021, Art. 55)"
            )
    return None
