"""The one error that the embedded servers raise."""

from pathlib import Path

from schemas.errors import UserError

TAIL_BYTES = 16_384
TAIL_LINES = 25


class ServerError(UserError):
    """A server could not be fetched, prepared or started. The message is meant for the user."""

    def __init__(self, cause: str, log: Path | None = None, since: int = 0) -> None:
        tail = _tail(log, since) if log else ""
        super().__init__(f"{cause}\nThe end of {log}:\n{tail}" if tail else cause)


def _tail(log: Path, since: int) -> str:
    try:
        with log.open("rb") as file:
            file.seek(max(since, log.stat().st_size - TAIL_BYTES))
            lines = file.read().decode(errors="replace").splitlines()
    except OSError:
        return ""
    # Java's stack frames would push out the line that names the cause.
    telling = [line for line in lines if line.strip() and not line.startswith(("\tat ", "\t... "))]
    return "\n".join(f"  {line}" for line in telling[-TAIL_LINES:])
