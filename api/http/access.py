"""Who is calling, and whether they may."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Path, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from sqlalchemy import Row, bindparam
from sqlmodel import Session, col, select

from srgm.store import projects
from srgm.store.database import Database
from srgm.store.errors import NotFoundError
from srgm.store.stored_results import STATUS_COLUMNS, Query
from srgm.store.tables import Project, StoredResult, Token
from srgm.store.tokens import ROLES, Role, digest

Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
Slug = Annotated[str, Path(description="The project's short name.")]

_TOKEN_AND_PROJECT = (
    select(Token, Project)
    .select_from(Token)
    .outerjoin(Project, col(Project.slug) == bindparam("slug"))
    .where(col(Token.hash) == bindparam("hash"), col(Token.revoked_at).is_(None))
)
_WITH_VIEW = _TOKEN_AND_PROJECT.add_columns(*STATUS_COLUMNS).outerjoin(
    StoredResult, (col(StoredResult.project_id) == Project.id) & (col(StoredResult.key) == bindparam("key"))
)
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


@dataclass(frozen=True)
class Access:
    """A caller who may do what the route does, and the project as it stood when they called."""

    database: Database
    token: Token
    project: Project

    def changing(self) -> AbstractContextManager[tuple[Session, Project]]:
        """A transaction that holds the project's lock."""
        return projects.changing(self.database, self.project.id)


@dataclass(frozen=True)
class Poll:
    """A caller whose token is checked by the query that finds their result, so that a poll costs one query."""

    database: Database
    slug: str
    secret: str = field(repr=False)

    def find(self, query: Query) -> tuple[Project, Row[Any] | None]:
        """The project, if the caller may read it, and what `views.status` would give."""
        row = _identify(self.database, _WITH_VIEW, self.secret, slug=self.slug, key=query.key)
        return authorize(row.Token, row.Project, self.slug, "read"), None if row.id is None else row


async def database_of(request: Request) -> Database:
    """The application's database."""
    return request.app.state.database


Db = Annotated[Database, Depends(database_of)]


def authorize(token: Token, project: Project | None, slug: str, role: Role) -> Project:
    """The project, if the token has that role in it."""
    # Whether another project exists is none of a limited token's business.
    if token.project_id is not None and (project is None or project.id != token.project_id):
        raise HTTPException(403, "This token is limited to another project. Use one made for this project.")
    require_role(token, role)
    if project is None:
        raise NotFoundError(f"There is no project {slug!r}. GET /v1/projects lists them.", field="slug")
    return project


def has_role(token: Token, role: Role) -> bool:
    """Whether the token has this role or a higher one."""
    return token.role in ROLES[ROLES.index(role) :]


def require_role(token: Token, role: Role) -> None:
    """Refuse a token whose role is lower."""
    if not has_role(token, role):
        raise HTTPException(403, f"This needs a token with the {role} role, and this one has {token.role}.")


def _secret_of(credentials: HTTPAuthorizationCredentials | None) -> str:
    if credentials is None:
        raise HTTPException(401, "Send an access token in the header Authorization: Bearer TOKEN.", _CHALLENGE)
    return credentials.credentials


def _identify(database: Database, statement: Any, secret: str, **parameters: str) -> Row[Any]:
    with database.read() as session:
        row = session.exec(statement, params={"hash": digest(secret), **parameters}).first()
    if row is None:
        raise HTTPException(401, "The token is unknown or revoked. Ask an administrator for a new one.", _CHALLENGE)
    return row


async def _poll(request: Request, slug: Slug, credentials: Credentials) -> Poll:
    return Poll(request.app.state.database, slug, _secret_of(credentials))


def _in_project(role: Role) -> Callable[..., Access]:
    def access(slug: Slug, database: Db, credentials: Credentials) -> Access:
        row = _identify(database, _TOKEN_AND_PROJECT, _secret_of(credentials), slug=slug)
        return Access(database, row.Token, authorize(row.Token, row.Project, slug, role))

    return access


def _anywhere(role: Role) -> Callable[..., Token]:
    def caller(database: Db, credentials: Credentials) -> Token:
        token = _identify(database, _TOKEN_AND_PROJECT, _secret_of(credentials), slug="").Token
        require_role(token, role)
        return token

    return caller


Poller = Annotated[Poll, Depends(_poll)]
Reader = Annotated[Access, Depends(_in_project("read"))]
Writer = Annotated[Access, Depends(_in_project("write"))]
Admin = Annotated[Access, Depends(_in_project("admin"))]

AnyToken = Annotated[Token, Depends(_anywhere("read"))]
"""For routes outside any project. The route must keep a limited token to its own project."""
AdminToken = Annotated[Token, Depends(_anywhere("admin"))]
