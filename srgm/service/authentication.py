"""From a token or a browser's login to the actor behind it."""

import secrets
from datetime import timedelta
from typing import Any

from sqlalchemy import Row, bindparam, delete
from sqlmodel import col, select

from srgm.clock import now
from srgm.service.access import Access, Actor, authorize
from srgm.store import token_use
from srgm.store.database import Database
from srgm.store.errors import NotSignedInError
from srgm.store.stored_results import STATUS_COLUMNS, Query
from srgm.store.tables import Login, Project, StoredResult, Token
from srgm.store.tables.access import Person
from srgm.store.tokens import IN_FORCE, Role, digest

LOGIN_LIFETIME = timedelta(days=14)

_TOKEN_AND_PROJECT = (
    select(Token, Project)
    .select_from(Token)
    .outerjoin(Project, col(Project.slug) == bindparam("slug"))
    .where(col(Token.hash) == bindparam("hash"), IN_FORCE)
)
_WITH_RESULT = _TOKEN_AND_PROJECT.add_columns(*STATUS_COLUMNS).outerjoin(
    StoredResult, (col(StoredResult.project_id) == Project.id) & (col(StoredResult.key) == bindparam("key"))
)
_LOGIN = (
    select(Token, Person)
    .select_from(Login)
    .outerjoin(Token, (col(Token.id) == Login.token_id) & IN_FORCE)
    .outerjoin(Person, (col(Person.id) == Login.person_id) & col(Person.removed_at).is_(None))
    .where(col(Login.hash) == bindparam("hash"), col(Login.expires_at) > bindparam("time"))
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


def start_login(database: Database, actor: Actor, replaced_cookie: str, lifetime: timedelta = LOGIN_LIFETIME) -> str:
    """Sign a browser in, and give the value for its cookie."""
    cookie = secrets.token_urlsafe(32)
    with database.write() as session:
        replaced = col(Login.hash) == digest(replaced_cookie)
        session.exec(delete(Login).where(replaced | (col(Login.expires_at) < now())))
        login = Login(hash=digest(cookie), token_id=actor.token_id, expires_at=now() + lifetime)
        if actor.is_person:
            login.person_id = actor.person_id
            session.get_one(Person, actor.person_id).signed_in_at = now()
        session.add(login)
    return cookie


def end_login(database: Database, cookie: str) -> None:
    """Sign a browser out, so that a copy of its cookie is worthless too."""
    with database.write() as session:
        session.exec(delete(Login).where(col(Login.hash) == digest(cookie)))


def actor_of_login(database: Database, cookie: str) -> Actor | None:
    """The actor behind a browser's login, unless that has lapsed, or its token or person has."""
    with database.read() as session:
        token, person = session.exec(_LOGIN, params={"hash": digest(cookie), "time": now()}).first() or (None, None)
        if person is not None:
            return Actor.of_person(session, person)
    if token is None:
        return None
    token_use.note(database, token.id)
    return Actor.of_token(token)


def _identify(database: Database, statement: Any, secret: str, **parameters: str) -> Row[Any]:
    with database.read() as session:
        row = session.exec(statement, params={"hash": digest(secret), **parameters}).first()
    if row is None:
        raise NotSignedInError(
            "The token is unknown or revoked, or has expired. Check it, or ask an administrator for a new one."
        )
    token_use.note(database, row.Token.id)
    return row


def _access(database: Database, row: Row[Any], slug: str, role: Role) -> Access:
    actor = Actor.of_token(row.Token)
    return Access(database, actor, authorize(actor, row.Project, slug, role))
