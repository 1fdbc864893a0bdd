"""Access tokens."""

import hashlib
import secrets
from typing import Literal, get_args

from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.store.tables import Token

Role = Literal["read", "write", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each role can do all that those before it can."""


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
    """The tokens in force that administer every project."""
    in_force = select(Token).where(col(Token.revoked_at).is_(None))
    return list(session.exec(in_force.where(Token.role == "admin", col(Token.project_id).is_(None))))


def ensure_admin(session: Session, configured: str | None) -> str | None:
    """See that someone can administer the service. Returns a secret to show, if one had to be made.

    A configured token takes the place of the one configured before it.
    """
    if session.connection().dialect.name == "postgresql":
        session.connection().exec_driver_sql("LOCK TABLE token IN SHARE ROW EXCLUSIVE MODE")
    admins = administrators(session)
    if configured is None:
        return None if admins else issue(session, "first admin token", "admin", None)[1]
    hashed = digest(configured)
    if session.exec(select(Token).where(Token.hash == hashed)).first() is None:
        for token in admins:
            if token.from_environment:
                token.revoked_at = now()
        session.add(Token(hash=hashed, name="SRGM_ADMIN_TOKEN", role="admin", from_environment=True))
    return None
