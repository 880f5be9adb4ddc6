"""The platform that the cluster drill strikes."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

from infra.embedded.cluster.brokers import Brokers
from infra.embedded.cluster.databases import Databases
from infra.settings import Clock
from ops.local import THIS_RELEASE, LocalPlatform


class ClusterPlatform(LocalPlatform):
    """It starts with the gateway alone, so that feed clients are attached before anything is published."""

    def __init__(self, data: Path, clock: Clock, program: Sequence[str]) -> None:
        self.brokers, self.databases = Brokers(data), Databases(data)
        super().__init__(data, clock, ["gateway"], kafka=self.brokers, postgres=self.databases)
        self.program = program

    def command(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        """Run a command of the release that the roles are of."""
        argv = [*self.program, *arguments, "--data", str(self.data)]
        return subprocess.run(argv, capture_output=True, text=True, stdin=subprocess.DEVNULL)

    def change_to_this_release(self) -> list[str]:
        """Stop the roles, and return their names, under which this release's can now start."""
        self.stop_roles()
        names, self.roles, self.program = list(self.roles), {}, THIS_RELEASE
        return names
