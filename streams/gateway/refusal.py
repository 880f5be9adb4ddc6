"""How the gateway says no."""

from msgspec import Struct


class Problem(Struct):
    """The body of every error."""

    error: str
    detail: str


class Refused(Exception):
    """Ends a request with that HTTP status, a code for programs and a cause for people."""

    def __init__(self, status: int, error: str, detail: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(detail)
        self.status = status
        # A cause may quote a caller's text, which need not be valid Unicode.
        self.problem = Problem(error, detail.encode(errors="replace").decode())
        self.headers = headers or {}
        if status == 401:
            self.headers["WWW-Authenticate"] = "Bearer"
        if status == 503:
            self.headers["Retry-After"] = "1"


def bad_parameter(name: str, text: str, expected: str) -> Refused:
    return Refused(400, "bad_parameter", f"{name} is {text[:60]!r}; it must be {expected}")
