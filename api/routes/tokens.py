"""Making, listing and revoking access tokens."""

from fastapi import APIRouter
from pydantic import BaseModel

from api.http.access import AnyAdmin, Db
from srgm.service import tokens
from srgm.service.fields import RowId
from srgm.service.tokens import IssuedToken, NewToken, TokenInfo

router = APIRouter(prefix="/v1/tokens", tags=["Tokens"])


class TokenList(BaseModel):
    """Tokens, oldest first."""

    items: list[TokenInfo]


@router.post("", status_code=201)
def create_token(new: NewToken, actor: AnyAdmin, database: Db) -> IssuedToken:
    """Make a token. A project's admin can make them for that project only."""
    return tokens.issue(database, actor, new)


@router.get("")
def list_tokens(actor: AnyAdmin, database: Db) -> TokenList:
    """The tokens that the caller administers."""
    return TokenList(items=tokens.administered_by(database, actor))


@router.delete("/{token_id}", status_code=204)
def revoke_token(token_id: RowId, actor: AnyAdmin, database: Db) -> None:
    """Revoke a token, with effect from its next request. Badge addresses that its holder knows still work."""
    tokens.revoke(database, actor, token_id)
