"""Access tokens."""

import hashlib
import secrets
from typing import Literal, get_args

from sqlalchemy import ColumnElement, bindparam, func
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.store.tables import Token
from srgm.store.tables.access import LOCAL, Person

Role = Literal["read", "write", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each role can do all that those before it can."""

IN_FORCE: ColumnElement[bool] = col(Token.revoked_at).is_(None) & (
    col(Token.expires_at).is_(None) | (col(Token.expires_at) > bindparam("token_time", callable_=now))
)

_ACCESS_LOCK = int.from_bytes(b"access")


def digest(secret: str) -> str:
    """What is stored in place of a token. Tokens are long and random, so a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue(session: Session, name: str, role: Role, project_id: int | None) -> tuple[Token, str]:
    """Make a token. Its secret is returned this once."""
    secret = f"srgm_{secrets.token_urlsafe(32)}"
    token = Token(hash=digest(secret), name=name, role=role, project_id=project_id)
    session.add(token)
    session.flush()
    return token, secret


def administrators(session: Session) -> list[Token]:
    """The tokens that administer every project for good: they have no owner and no expiry."""
    unset = (Token.revoked_at, Token.expires_at, Token.project_id, Token.person_id)
    return list(session.exec(select(Token).where(Token.role == "admin", *(col(each).is_(None) for each in unset))))


def has_administrator(session: Session) -> bool:
    """Whether a token, or a person who can sign in, administers every project."""
    can_sign_in = col(Person.password_hash).is_not(None) | (col(Person.issuer) != LOCAL)
    people = select(Person.id).where(Person.role == "admin", col(Person.removed_at).is_(None), can_sign_in)
    return bool(administrators(session) or session.exec(people).first())


def lock_access(session: Session) -> None:
    """Have changes of access take turns until the transaction ends, as all writers do on SQLite."""
    if session.connection().dialect.name == "postgresql":
        session.exec(select(func.pg_advisory_xact_lock(_ACCESS_LOCK)))


def ensure_admin(session: Session, configured: str | None) -> str | None:
    """See that someone can administer the service. Returns a secret to show, if one had to be made.

    A configured token takes the place of the one configured before it.
    """
    lock_access(session)
    if configured is None:
        return None if has_administrator(session) else issue(session, "first admin token", "admin", None)[1]
    hashed = digest(configured)
    if session.exec(select(Token).where(Token.hash == hashed)).first() is None:
        for token in administrators(session):
            if token.from_environment:
                token.revoked_at = now()
        session.add(Token(hash=hashed, name="SRGM_ADMIN_TOKEN", role="admin", from_environment=True))
    return None
