"""Dependencies that turn a request's bearer token into an actor, or into access to a project."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Path, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from api.http.problems import problem
from srgm.service import authentication
from srgm.service.access import Access, Actor, require
from srgm.store.database import Database
from srgm.store.errors import AccessError, NotSignedInError
from srgm.store.stored_results import Query, Status
from srgm.store.tokens import Role

Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
Slug = Annotated[str, Path(description="The project's short name.")]


@dataclass(frozen=True)
class Poll:
    """A caller whose token is checked by the query that finds their result, so that a poll costs one query."""

    database: Database
    slug: str
    secret: str = field(repr=False)

    def find(self, query: Query) -> tuple[Access, Status | None]:
        """The caller's read access, and the status of the query's stored result."""
        return authentication.poll_with_token(self.database, self.secret, self.slug, query)


async def database_of(request: Request) -> Database:
    """The application's database."""
    return request.app.state.database


Db = Annotated[Database, Depends(database_of)]


async def refuse_access(_request: Request, error: AccessError) -> Response:
    """The problem document for a caller who is unknown, or whose role is too low."""
    if isinstance(error, NotSignedInError):
        return problem(401, str(error), headers={"WWW-Authenticate": "Bearer"})
    return problem(403, str(error))


def _secret_of(credentials: HTTPAuthorizationCredentials | None) -> str:
    if credentials is None:
        raise NotSignedInError("Send an access token in the header Authorization: Bearer TOKEN.")
    return credentials.credentials


async def _poll(request: Request, slug: Slug, credentials: Credentials) -> Poll:
    return Poll(request.app.state.database, slug, _secret_of(credentials))


def _in_project(role: Role) -> Callable[..., Access]:
    def access(slug: Slug, database: Db, credentials: Credentials) -> Access:
        return authentication.enter_with_token(database, _secret_of(credentials), slug, role)

    return access


def _anywhere(role: Role) -> Callable[..., Actor]:
    def caller(database: Db, credentials: Credentials) -> Actor:
        actor = authentication.actor_of_token(database, _secret_of(credentials))
        require(actor.highest_role, role)
        return actor

    return caller


Poller = Annotated[Poll, Depends(_poll)]
Reader = Annotated[Access, Depends(_in_project("read"))]
Writer = Annotated[Access, Depends(_in_project("write"))]
Admin = Annotated[Access, Depends(_in_project("admin"))]

AnyActor = Annotated[Actor, Depends(_anywhere("read"))]
"""For routes outside any project. The service keeps a limited actor to its own projects."""
AnyAdmin = Annotated[Actor, Depends(_anywhere("admin"))]
