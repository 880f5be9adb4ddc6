"""What all the parts of one worker share."""

from dataclasses import dataclass, field

from infra.postgres.connection import Pool
from infra.postgres.platform import Platform
from infra.settings import Settings
from streams.guard.orphans import Orphans
from streams.stored_register import StoredRegister
from streams.worker.courtesy import Courtesy


@dataclass
class Context:
    settings: Settings
    platform: Platform
    pool: Pool
    register: StoredRegister = field(default_factory=StoredRegister)
    courtesy: Courtesy = field(default_factory=Courtesy)
    latest_estimate: float = 0  # as a Unix time
    orphans: Orphans = field(default_factory=Orphans)
