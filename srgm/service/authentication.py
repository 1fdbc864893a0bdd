"""From a token or a browser's login to the actor behind it."""

import secrets
from datetime import timedelta
from typing import Any

from sqlalchemy import Row, bindparam, delete
from sqlmodel import col, select

from srgm.clock import now
from srgm.service.access import Access, Actor, authorize
from srgm.store.database import Database
from srgm.store.errors import NotSignedInError
from srgm.store.stored_results import STATUS_COLUMNS, Query
from srgm.store.tables import Login, Project, StoredResult, Token
from srgm.store.tokens import Role, digest

LOGIN_LIFETIME = timedelta(days=14)

_IN_FORCE = col(Token.revoked_at).is_(None)
_TOKEN_AND_PROJECT = (
    select(Token, Project)
    .select_from(Token)
    .outerjoin(Project, col(Project.slug) == bindparam("slug"))
    .where(col(Token.hash) == bindparam("hash"), _IN_FORCE)
)
_WITH_RESULT = _TOKEN_AND_PROJECT.add_columns(*STATUS_COLUMNS).outerjoin(
    StoredResult, (col(StoredResult.project_id) == Project.id) & (col(StoredResult.key) == bindparam("key"))
)


def actor_of_token(database: Database, secret: str) -> Actor:
    """The actor behind a token that is in force."""
    return Actor.of_token(_identify(database, _TOKEN_AND_PROJECT, secret, slug="").Token)


def enter_with_token(database: Database, secret: str, slug: str, role: Role) -> Access:
    """A token's access to a project, found in one query."""
    return _access(database, _identify(database, _TOKEN_AND_PROJECT, secret, slug=slug), slug, role)


def poll_with_token(database: Database, secret: str, slug: str, query: Query) -> tuple[Access, Row[Any] | None]:
    """A token's read access to a project and the status of one stored result, found in one query."""
    row = _identify(database, _WITH_RESULT, secret, slug=slug, key=query.key)
    return _access(database, row, slug, "read"), None if row.id is None else row


def start_login(database: Database, actor: Actor, replaced_cookie: str) -> str:
    """Sign a browser in, and give the value for its cookie."""
    cookie = secrets.token_urlsafe(32)
    with database.write() as session:
        replaced = col(Login.hash) == digest(replaced_cookie)
        session.exec(delete(Login).where(replaced | (col(Login.expires_at) < now())))
        session.add(Login(hash=digest(cookie), token_id=actor.token_id, expires_at=now() + LOGIN_LIFETIME))
    return cookie


def end_login(database: Database, cookie: str) -> None:
    """Sign a browser out, so that a copy of its cookie is worthless too."""
    with database.write() as session:
        session.exec(delete(Login).where(col(Login.hash) == digest(cookie)))


def actor_of_login(database: Database, cookie: str) -> Actor | None:
    """The actor behind a browser's login, unless that has expired or its token was revoked."""
    in_force = (Login.hash == digest(cookie), Login.expires_at > now(), _IN_FORCE)
    with database.read() as session:
        token = session.exec(select(Token).join(Login).where(*in_force)).first()
    return None if token is None else Actor.of_token(token)


def _identify(database: Database, statement: Any, secret: str, **parameters: str) -> Row[Any]:
    with database.read() as session:
        row = session.exec(statement, params={"hash": digest(secret), **parameters}).first()
    if row is None:
        raise NotSignedInError("The token is unknown or revoked. Check it, or ask an administrator for a new one.")
    return row


def _access(database: Database, row: Row[Any], slug: str, role: Role) -> Access:
    actor = Actor.of_token(row.Token)
    return Access(database, actor, authorize(actor, row.Project, slug, role))
