"""Making, listing and revoking access tokens."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel, Field
from sqlmodel import col, select

from api.http.access import AdminToken, Db, authorize
from srgm.clock import now
from srgm.service.fields import Body, Name, RowId
from srgm.store import tokens
from srgm.store.errors import ConflictError, NotFoundError
from srgm.store.tables import Project, Token

router = APIRouter(prefix="/v1/tokens", tags=["Tokens"])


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


class TokenList(BaseModel):
    """Tokens, oldest first."""

    items: list[TokenInfo]


@router.post("", status_code=201)
def create_token(new: NewToken, caller: AdminToken, database: Db) -> IssuedToken:
    """Make a token. A project's admin can make them for that project only."""
    with database.write() as session:
        if new.project is not None:
            named = session.exec(select(Project).where(Project.slug == new.project)).first()
            project: Project | None = authorize(caller, named, new.project, "admin")
        else:
            project = session.get(Project, caller.project_id) if caller.project_id else None
        token, secret = tokens.issue(session, new.name, new.role, project.id if project else caller.project_id)
    return IssuedToken(**token.model_dump(), project=project.slug if project else None, token=secret)


@router.get("")
def list_tokens(caller: AdminToken, database: Db) -> TokenList:
    """The tokens that the caller administers."""
    query = select(Token, Project.slug).outerjoin(Project).order_by(col(Token.id))
    if caller.project_id is not None:
        query = query.where(Token.project_id == caller.project_id)
    with database.read() as session:
        return TokenList(items=[TokenInfo(**token.model_dump(), project=slug) for token, slug in session.exec(query)])


@router.delete("/{token_id}", status_code=204)
def revoke_token(token_id: RowId, caller: AdminToken, database: Db) -> None:
    """Revoke a token, with effect from its next request."""
    with database.write() as session:
        token = session.get(Token, token_id)
        if token is None or caller.project_id not in (None, token.project_id):
            raise NotFoundError(f"There is no token {token_id}. GET /v1/tokens lists them.", field="token_id")
        if [admin.id for admin in tokens.administrators(session)] == [token.id]:
            raise ConflictError("This is the last token that administers all projects. Make another first.")
        token.revoked_at = token.revoked_at or now()
