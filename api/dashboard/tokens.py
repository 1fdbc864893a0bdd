"""Making and revoking tokens, for colleagues and pipelines."""

from fastapi import Request, Response

from api.dashboard.pages import go_to, page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.visitors import AnyAdmin, Fields
from api.http.access import Db
from srgm.service import tokens
from srgm.service.fields import RowId

router = page_router("/tokens")

_TOKENS_A_PAGE = 50


@router.get("")
def show_tokens(request: Request, database: Db, actor: AnyAdmin, number: PageNumber = 1) -> Response:
    in_force = [token for token in reversed(tokens.administered_by(database, actor)) if token.revoked_at is None]
    return page(request, "tokens.html", tokens=in_force, paging=Paging(number, _TOKENS_A_PAGE))


@router.post("")
def make_token(request: Request, database: Db, actor: AnyAdmin, fields: Fields) -> Response:
    return page(request, "token_secret.html", issued=tokens.issue(database, actor, parsed(tokens.NewToken, fields)))


@router.post("/{token_id}/revoke")
def revoke(request: Request, token_id: RowId, database: Db, actor: AnyAdmin) -> Response:
    tokens.revoke(database, actor, token_id)
    return go_to(request, "/tokens")
