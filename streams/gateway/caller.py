"""Who is calling, as their token says."""

from collections.abc import Container
from typing import Literal, TypeAlias

from infra.postgres.connection import Database
from infra.postgres.tokens import REVOKED, Token, find_token
from schemas.explanation import Viewer
from streams.gateway.refusal import Refused

Role: TypeAlias = Literal["public", "participant", "operator"]


class Caller(Viewer, frozen=True, kw_only=True):
    @classmethod
    def holding(cls, token: Token | None) -> "Caller":
        return cls(operator=token.participant is None, participant=token.participant) if token else cls()

    @property
    def role(self) -> Role:
        return "operator" if self.operator else "public" if self.participant is None else "participant"

    def require_role(self, least: Role, what: str) -> None:
        if least == "operator" and not self.operator:
            raise self.refusal(f"{what} is for operators")
        if least == "participant" and self.role == "public":
            raise self.refusal(f"{what} is for participants and operators")

    def require_party(self, participant: str) -> None:
        if not self.operator and self.participant != participant:
            raise self.refusal("a participant's data is for itself and for operators")

    def refusal(self, detail: str) -> Refused:
        if self.role == "public":
            return Refused(401, "token_needed", f"{detail}: send Authorization: Bearer TOKEN")
        return Refused(403, "forbidden", detail)


async def authenticate(database: Database, authorization: str | None, revoked: Container[bytes] = ()) -> Token | None:
    """A wrong token is refused, never taken for the public: its holder would miss its own data without knowing.

    `revoked` holds the digests of tokens that are revoked whatever the database says.
    """
    if authorization is None:
        return None
    scheme, _, secret = authorization.strip().partition(" ")
    if scheme.lower() != "bearer":
        raise Refused(401, "bad_token", "the Authorization header must be: Bearer TOKEN")
    token = await find_token(database, secret.strip())
    if token is None:
        raise Refused(401, "bad_token", "this token is not known")
    if lapse := REVOKED if token.digest in revoked else token.lapse:
        raise Refused(401, "bad_token", lapse)
    return token
