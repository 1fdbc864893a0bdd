"""Signing in with a token, and out again."""

import re
from typing import Annotated

from fastapi import Depends, Form, Query, Request, Response

from api.dashboard.pages import go_to, page, page_router
from api.dashboard.visitors import SignedIn, end_login, find_visitor, refuse_other_sites, start_login
from api.http.access import Db
from api.http.middleware import body_limit
from srgm.service.authentication import actor_of_token

router = page_router()

# Anything else could lead a browser to another site.
_OWN_PAGE = re.compile(r"/[a-z?][!-~]*")


@router.get("/sign-in")
def show_sign_in(request: Request, database: Db, wanted: Annotated[str, Query(alias="next")] = "/") -> Response:
    return page(request, "sign_in.html", wanted=_own(wanted), signed_in=find_visitor(database, request))


@router.post("/sign-in", dependencies=[Depends(refuse_other_sites)])
@body_limit(16 * 2**10)
def sign_in(
    request: Request, database: Db, token: Annotated[str, Form()], wanted: Annotated[str, Form()] = "/"
) -> Response:
    response = go_to(request, _own(wanted))
    start_login(database, actor_of_token(database, token.strip()), request, response)
    return response


@router.post("/sign-out")
def sign_out(request: Request, database: Db, visitor: SignedIn) -> Response:
    response = go_to(request, "/sign-in")
    end_login(database, visitor, request, response)
    return response


def _own(location: str) -> str:
    return location if _OWN_PAGE.fullmatch(location) else "/"
