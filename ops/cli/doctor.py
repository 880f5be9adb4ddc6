"""`cumpana doctor`."""

import asyncio
import shutil
import sys
import textwrap
from collections import Counter
from pathlib import Path

import click

from infra.settings import Settings
from ops.cli._parts.platform import data_option
from ops.cli._parts.printing import json_option
from schemas.codec import encode
from streams.doctor.examination import examine
from streams.doctor.findings import Finding

# The worst first.
_COLOURS = {"grave": "red", "warning": "yellow", "accepted": "magenta", "note": "cyan", "ok": "green"}
_SEVERITY_WIDTH, _CHECK_WIDTH = 10, 19


@click.command()
@data_option
@json_option
def command(data: Path | None, as_json: bool) -> None:
    """Examine Kafka and PostgreSQL for what could lose data, and say what to do.

    It changes nothing, so it may be run before the first start or an upgrade. It exits with 1 on a grave finding.
    CUMPANA_ACCEPT=CHECK,CHECK accepts what those checks find, here and when a role starts.
    """
    findings = asyncio.run(examine(Settings.find(data)))
    findings.sort(key=lambda finding: (list(_COLOURS).index(finding.severity), finding.check))
    if as_json:
        for finding in findings:
            click.echo(encode(finding))
    else:
        _print_table(findings)
    sys.exit(1 if any(finding.severity == "grave" for finding in findings) else 0)


def _print_table(findings: list[Finding]) -> None:
    indent = _SEVERITY_WIDTH + _CHECK_WIDTH
    width = max(40, shutil.get_terminal_size((120, 40)).columns - indent)
    click.secho(f"{'severity':{_SEVERITY_WIDTH}}{'check':{_CHECK_WIDTH}}found", dim=True)
    for finding in findings:
        paragraphs = [finding.sentence(), finding.action and f"Do: {finding.action}"]
        lines = [line for text in paragraphs for line in textwrap.wrap(text, width, break_on_hyphens=False)]
        click.secho(finding.severity.ljust(_SEVERITY_WIDTH), fg=_COLOURS[finding.severity], nl=False)
        click.echo(finding.check.ljust(_CHECK_WIDTH) + f"\n{' ' * indent}".join(lines))
    counts = Counter(finding.severity for finding in findings)
    click.echo("\n" + ", ".join(f"{severity}: {count}" for severity, count in counts.items()))
