"""Making and revoking tokens, for colleagues and pipelines."""

from fastapi import Request, Response

from api.dashboard.pages import go_to, page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.visitors import AdminToken, Fields
from api.http.access import Db
from api.routes.tokens import NewToken, create_token, list_tokens, revoke_token
from srgm.service.fields import RowId

router = page_router("/tokens")

_TOKENS_A_PAGE = 50


@router.get("")
def show_tokens(request: Request, database: Db, caller: AdminToken, number: PageNumber = 1) -> Response:
    in_force = [token for token in reversed(list_tokens(caller, database).items) if token.revoked_at is None]
    return page(request, "tokens.html", tokens=in_force, paging=Paging(number, _TOKENS_A_PAGE))


@router.post("")
def make_token(request: Request, database: Db, caller: AdminToken, fields: Fields) -> Response:
    return page(request, "token_secret.html", issued=create_token(parsed(NewToken, fields), caller, database))


@router.post("/{token_id}/revoke")
def revoke(request: Request, token_id: RowId, database: Db, caller: AdminToken) -> Response:
    revoke_token(token_id, caller, database)
    return go_to(request, "/tokens")
