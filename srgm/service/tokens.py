"""Making, listing and revoking access tokens."""

from datetime import datetime

from pydantic import BaseModel, Field
from sqlmodel import col, select

from srgm.clock import now
from srgm.service import audit
from srgm.service.access import Actor, authorize
from srgm.service.fields import Body, Name
from srgm.store import tokens
from srgm.store.database import Database
from srgm.store.errors import AccessError, ConflictError, NotFoundError
from srgm.store.tables import Project, Token


class NewToken(Body):
    """A token to make."""

    name: Name = Field(description="Who or what will use it. Recorded decisions carry this name.")
    role: tokens.Role = "read"
    project: Name | None = Field(default=None, description="A slug. Left out, it reaches what the caller's does.")


class TokenInfo(BaseModel):
    """A token, without its secret."""

    id: int
    name: str
    role: str
    project: str | None
    created_at: datetime
    revoked_at: datetime | None


class IssuedToken(TokenInfo):
    """A new token."""

    token: str = Field(description="Shown this once; only its hash is stored.")


def issue(database: Database, actor: Actor, new: NewToken) -> IssuedToken:
    """Make a token. A project's admin can make them for that project only."""
    with database.write() as session:
        project: Project | None = None
        if new.project is not None:
            named = session.exec(select(Project).where(Project.slug == new.project)).first()
            project = authorize(actor, named, new.project, "admin")
        elif not actor.may("admin", None):
            own = _administered(actor)
            project = session.get(Project, own[0]) if len(own) == 1 else None
            if project is None:
                raise AccessError("You do not administer every project. Name one that you do.")
        token, secret = tokens.issue(session, new.name, new.role, project.id if project else None)
        audit.record(session, actor, project, "token.created", token.name, after={"id": token.id, "role": token.role})
    return IssuedToken(**token.model_dump(), project=project.slug if project else None, token=secret)


def administered_by(database: Database, actor: Actor) -> list[TokenInfo]:
    """The tokens that the actor administers, oldest first."""
    query = select(Token, Project.slug).outerjoin(Project).order_by(col(Token.id))
    if not actor.may("admin", None):
        query = query.where(col(Token.project_id).in_(_administered(actor)))
    with database.read() as session:
        return [TokenInfo(**token.model_dump(), project=slug) for token, slug in session.exec(query)]


def revoke(database: Database, actor: Actor, token_id: int) -> None:
    """Revoke a token, with effect from its next request."""
    with database.write() as session:
        token = session.get(Token, token_id)
        if token is None or not actor.may("admin", token.project_id):
            raise NotFoundError(f"There is no token {token_id}. Check it against the list of tokens.", field="token_id")
        if [admin.id for admin in tokens.administrators(session)] == [token.id]:
            raise ConflictError("This is the last token that administers all projects. Make another first.")
        token.revoked_at = token.revoked_at or now()
        project = session.get(Project, token.project_id) if token.project_id else None
        audit.record(session, actor, project, "token.revoked", token.name, before={"id": token.id, "role": token.role})


def _administered(actor: Actor) -> list[int]:
    return [project_id for project_id in actor.project_roles if actor.may("admin", project_id)]
