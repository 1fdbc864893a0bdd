"""A person's own page: their roles, password and personal tokens."""

from typing import Annotated

from fastapi import Depends, Request, Response

from api.dashboard.pages import go_to, page, page_router
from api.dashboard.tokens import project_choices, token_in, unrevoked
from api.dashboard.visitors import AccountHolder, Fields, client_of, start_login
from api.http.access import Db
from srgm.service import passwords, people, tokens
from srgm.service.fields import RowId

router = page_router("/account")


@router.get("")
def show_account(request: Request, database: Db, actor: AccountHolder) -> Response:
    assert actor.person_id is not None
    return page(
        request,
        "account.html",
        person=people.get(database, actor, actor.person_id),
        tokens=unrevoked(tokens.owned_by(database, actor)),
        reach=project_choices(database, actor, "read"),
        shortest=passwords.MIN_PASSWORD_LENGTH,
    )


async def _as_typed(request: Request, _actor: AccountHolder) -> tuple[str, str]:
    """The two passwords, spaces and all. A Form parameter would be read before the login is checked."""
    form = await request.form()
    return str(form.get("current", "")), str(form.get("password", ""))


@router.post("/password")
def change_password(
    request: Request, database: Db, actor: AccountHolder, typed: Annotated[tuple[str, str], Depends(_as_typed)]
) -> Response:
    current, password = typed
    passwords.change(database, actor, current, password, client_of(request))
    response = go_to(request, "/account", "Changed your password, and signed you out everywhere else.")
    start_login(database, actor, request, response)
    return response


@router.post("/tokens")
def make_personal_token(request: Request, database: Db, actor: AccountHolder, fields: Fields) -> Response:
    issued = tokens.issue(database, actor, token_in(fields), personal=True, unique_name=True)
    return page(request, "token_secret.html", issued=issued)


@router.post("/tokens/{token_id}/revoke")
def revoke_personal_token(request: Request, token_id: RowId, database: Db, actor: AccountHolder) -> Response:
    return go_to(request, "/account", f"Revoked {tokens.revoke(database, actor, token_id, personal=True).name}.")
