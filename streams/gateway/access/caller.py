"""Who is calling, as their token says."""

from collections.abc import Container

from infra.postgres.connection import Database
from infra.postgres.tokens import REVOKED, Token, find_token
from schemas.access import LimitedRole
from schemas.explanation import Viewer
from streams.gateway.access.permissions import Role as Role
from streams.gateway.access.permissions import in_words, senders
from streams.gateway.refusal import Refused


class Caller(Viewer, frozen=True, kw_only=True):
    """`operator` says that it sees everything. What it may send goes by its `role`."""

    limited_to: LimitedRole | None = None

    @classmethod
    def holding(cls, token: Token | None) -> "Caller":
        if token is None:
            return cls()
        return cls(operator=token.participant is None, participant=token.participant, limited_to=token.limited_to)

    @property
    def role(self) -> Role:
        if self.operator:
            return self.limited_to or "operator"
        return "public" if self.participant is None else "participant"

    def require_role(self, least: Role, what: str) -> None:
        """For what changes something."""
        self.require_among(senders(least), what)

    def require_among(self, roles: tuple[Role, ...], what: str) -> None:
        if self.role not in roles:
            # Whoever may read as an operator is one, to those who may not.
            named = roles if "read-only" not in roles else tuple(r for r in roles if r in ("participant", "operator"))
            own = f", and this token's role is {self.limited_to}" if self.limited_to else ""
            raise self.refusal(f"{what} is for {in_words(named)}{own}")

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
    if token.revoked_at or token.digest in revoked:
        raise Refused(401, "bad_token", REVOKED)
    if token.lapse:
        raise Refused(401, "token_expired", token.lapse)
    return token
