"""`cumpana send`."""

import os
import sys
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import get_args

import click

from infra.formats.context import ROW_MINUTES, Locale, Options
from infra.formats.out.acknowledgement import acknowledgement
from infra.formats.problems import FileRefused, printable
from infra.formats.submission import Submission
from infra.settings import Settings
from ops.cli._parts.files import DAY, locale_option, write_out
from ops.cli._parts.intake import Intake, Scenario
from ops.cli._parts.platform import data_option, run_against_platform
from ops.cli._parts.printing import say
from schemas.calendar import parse_stamp
from schemas.codec import encode
from schemas.codes import PRODUCTS, BalancingTerms, Product
from schemas.errors import UserError
from streams.files.answer import FileAnswer, refused_answer, unacked_answer
from streams.files.delivery import Destination, deliver, destination, play

_OUTCOMES = {
    "valid": "valid, and not sent",
    "stored": "sent",
    "accepted": "sent",
    "partly_accepted": "sent, and only PARTLY ACCEPTED",
    "rejected": "sent, and REJECTED",
}


@click.command()
@click.argument(
    "files", nargs=-1, required=True, type=click.Path(True, dir_okay=False, allow_dash=True, path_type=Path)
)
@click.option("--check", is_flag=True, help="Send nothing: print the lines that would be sent. Needs no servers.")
@locale_option
@click.option("--day", type=DAY, metavar="DAY", help="The day of a table that has only interval numbers or times.")
@click.option("--minutes", type=click.Choice(ROW_MINUTES), help="How long each row of a table lasts.")
@click.option("--label", default="", help="Makes a table that was sent before count as new.")
@click.option(
    "--terms",
    type=click.Choice(get_args(BalancingTerms)),
    help="The terms of a bid document; by default the register's.",
)
@click.option("--product", type=click.Choice(PRODUCTS), help="The product of a bid document that names none.")
@click.option("--tender", metavar="ID", help="The reserve tender that a document's capacity bids are for.")
@click.option("--at", type=parse_stamp, metavar="TIME", help="The time mark of users' files, under the replay clock.")
@click.option(
    "--acknowledgement",
    "answer_file",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the Acknowledgement document that answers one XML file here.",
)
@data_option
def command(
    files: tuple[Path, ...],
    check: bool,
    locale: Locale | None,
    day: datetime | None,
    minutes: int | None,
    label: str,
    terms: BalancingTerms | None,
    product: Product | None,
    tender: str | None,
    at: datetime | None,
    answer_file: Path | None,
    data: Path | None,
) -> None:
    """Put scenarios, tables (CSV, Excel) and XML documents on the input topics.

    Each file's kind is recognised from its content. If any file has an error, all errors are listed and nothing is
    sent. With --check and a platform at hand, its register is consulted too, as is that of a scenario in front.
    """
    if answer_file and (check or len(files) > 1):
        raise click.UsageError("--acknowledgement answers one file that is sent")
    target = _target(data, check)
    with ExitStack() as stack:
        options = Options(locale, day.date() if day else None, minutes, label, terms, product, tender)
        intake = Intake(stack, options, target, check=check)
        read = [(printable(str(file)), intake.read(file)) for file in files]
        if refused := [(name, found) for name, found in read if isinstance(found, FileRefused)]:
            for name, error in refused:
                say("\n".join(f"{name}: {line}" for line in error.lines()))
                _acknowledge(answer_file, error, refused_answer(error))
            raise UserError("nothing would be sent" if check else "nothing was sent")
        for name, found in read:
            if isinstance(found, Submission | Scenario):
                _print(name, found) if check or target is None else _send(name, found, target, at, answer_file)


def _target(data: Path | None, check: bool) -> Destination | None:
    if check and not data and not {"CUMPANA_DATA", "CUMPANA_POSTGRES"} & os.environ.keys():
        return None
    try:
        return run_against_platform(destination(Settings.find(data)))
    except UserError as error:
        if not check:
            raise
        say(f"Checking without the register: {error}")
        return None


def _print(name: str, found: Submission | Scenario) -> None:
    if isinstance(found, Scenario):
        records = ((record.topic, record.data or b"") for record in found.records())
    else:
        records = ((item.message.topic, encode(item.message)) for item in found)
    for topic, value in records:
        sys.stdout.buffer.write(b'{"topic":"%s","value":%s}\n' % (topic.encode(), value))
    sys.stdout.buffer.flush()
    if isinstance(found, Submission):
        _tell(name, unacked_answer(found, "valid"))
    else:
        for note, line in found.notes.items():
            say(f"{name}: note: line {line}: {note}")


def _send(
    name: str, found: Submission | Scenario, target: Destination, at: datetime | None, answer_file: Path | None
) -> None:
    if isinstance(found, Scenario):
        run_against_platform(play(target.settings, found.records()))
        say(f"Sent {found.count} records.")
    else:
        answer = run_against_platform(deliver(target, found, at))
        _tell(name, answer)
        _acknowledge(answer_file, found, answer)


def _tell(name: str, answer: FileAnswer) -> None:
    counts = ", ".join(f"{count} {kind}" for kind, count in answer.messages.items())
    outcome = _OUTCOMES[answer.status]
    if answer.accepted or answer.rejected:
        outcome += f"; {answer.accepted} accepted and {answer.rejected} rejected by the market"
    lines = [f"rejected ({problem.reason}): {problem}" for problem in answer.listed()]
    lines += [f"and {answer.unlisted_problems} more"] if answer.unlisted_problems else []
    lines += [f"note: {note}" for note in answer.notes]
    say("\n".join(f"{name}: {line}" for line in [*lines, f"{answer.kind} ({counts}): {outcome}."]))


def _acknowledge(answer_file: Path | None, found: Submission | FileRefused, answer: FileAnswer) -> None:
    if answer_file and found.document is not None:
        now = datetime.now(UTC)
        write_out(acknowledgement(found.document, answer.status, answer.listed(), answer.notes, now), answer_file)
    elif answer_file:
        say(f"{answer_file} was not written: only an XML document is answered with one.")
