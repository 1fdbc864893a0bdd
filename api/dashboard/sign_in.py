"""The ways in: a password, single sign-on, a token, a one-time link and the first account. And the way out."""

import re
import secrets
from typing import Annotated
from urllib.parse import quote, unquote

from fastapi import Depends, Form, Query, Request, Response

from api.dashboard.pages import go_to, page, page_router, parsed
from api.dashboard.visitors import (
    SignedIn,
    client_of,
    end_login,
    find_visitor,
    refuse_other_sites,
    set_cookie,
    start_login,
)
from api.http.access import Db
from api.http.addresses import server_address
from api.http.middleware import body_limit
from srgm.service import authentication, oidc, passwords, people, sign_in_limits, single_sign_on
from srgm.service.access import Actor
from srgm.store.database import Database
from srgm.store.errors import NotFoundError, NotSignedInError

router = page_router()

Typed = Annotated[str, Form()]
Wanted = Annotated[str, Query(alias="next")]

# Anything else could lead a browser to another site.
_OWN_PAGE = re.compile(r"/[a-z?][!-~]*")
_FROM_OWN_PAGE = [Depends(refuse_other_sites)]
_FORM_BYTES = 16 * 2**10
_HANDSHAKE_COOKIE = "srgm_handshake"
_HANDSHAKE_SECONDS = 900
_CALLBACK = "/sign-in/sso/callback"


@router.get("/sign-in")
def show_sign_in(request: Request, database: Db, wanted: Wanted = "/") -> Response:
    return page(
        request,
        "sign_in.html",
        wanted=_own(wanted),
        signed_in=find_visitor(database, request),
        has_passwords=passwords.has_accounts(database),
        has_sso=database.settings.oidc_issuer is not None,
    )


@router.post("/sign-in", dependencies=_FROM_OWN_PAGE)
@body_limit(_FORM_BYTES)
def sign_in_with_token(request: Request, database: Db, token: Typed, wanted: Typed = "/") -> Response:
    return _let_in(request, database, _holder_of(request, database, token), wanted)


@router.post("/sign-in/password", dependencies=_FROM_OWN_PAGE)
@body_limit(_FORM_BYTES)
def sign_in_with_password(
    request: Request, database: Db, email: Typed, password: Typed, wanted: Typed = "/"
) -> Response:
    return _let_in(request, database, passwords.sign_in(database, email, password, client_of(request)), wanted)


@router.get("/sign-in/sso")
def start_single_sign_on(request: Request, database: Db, wanted: Wanted = "/") -> Response:
    secret = secrets.token_urlsafe(32)
    response = go_to(request, _handshake(request, database, secret).address())
    set_cookie(request, response, _HANDSHAKE_COOKIE, f"{secret}.{quote(_own(wanted), safe='')}", _HANDSHAKE_SECONDS)
    return response


@router.get(_CALLBACK)
def finish_single_sign_on(request: Request, database: Db, state: str = "", code: str = "", error: str = "") -> Response:
    secret, _, wanted = request.cookies.get(_HANDSHAKE_COOKIE, "").partition(".")
    handshake = _handshake(request, database, secret)
    if error:
        reason = f" ({error})" if re.fullmatch(r"[a-z_]{1,40}", error) else ""
        raise NotSignedInError(f"The provider did not sign you in{reason}. Try again, or ask an administrator.")
    actor = single_sign_on.admit(database, handshake.claims(state, code))
    response = go_to(request, _own(unquote(wanted)))
    set_cookie(request, response, _HANDSHAKE_COOKIE, "", 0)
    start_login(database, actor, request, response, single_sign_on.LOGIN_LIFETIME)
    return response


@router.get("/welcome/{link}")
def show_welcome(request: Request, database: Db, link: str) -> Response:
    person = passwords.holder_of_link(database, link)
    return page(request, "welcome.html", person=person, link=link, shortest=passwords.MIN_PASSWORD_LENGTH)


@router.post("/welcome/{link}", dependencies=_FROM_OWN_PAGE)
@body_limit(_FORM_BYTES)
def choose_password(request: Request, database: Db, link: str, password: Typed) -> Response:
    return _let_in(request, database, passwords.set_by_link(database, link, password), "/", "Saved your password.")


@router.get("/first-account")
def show_first_account(request: Request, database: Db) -> Response:
    if passwords.has_accounts(database):
        return go_to(request, "/people")
    return page(request, "first_account.html", shortest=passwords.MIN_PASSWORD_LENGTH)


@router.post("/first-account", dependencies=_FROM_OWN_PAGE)
@body_limit(_FORM_BYTES)
def make_first_account(
    request: Request, database: Db, token: Typed, email: Typed, password: Typed, name: Typed = ""
) -> Response:
    holder = _holder_of(request, database, token)
    new = parsed(people.NewPerson, {"email": email, "name": name.strip(), "role": "admin"})
    actor = passwords.make_first_admin(database, holder, new, password)
    return _let_in(request, database, actor, "/", "Made your account. Invite your team on the People page.")


@router.post("/sign-out")
def sign_out(request: Request, database: Db, visitor: SignedIn) -> Response:
    response = go_to(request, "/sign-in")
    end_login(database, visitor, request, response)
    return response


def _holder_of(request: Request, database: Database, token: str) -> Actor:
    client = client_of(request)
    with sign_in_limits.attempt(database, f"tokens from {client}", client):
        return authentication.actor_of_token(database, token.strip())


def _let_in(request: Request, database: Database, actor: Actor, wanted: str, done: str | None = None) -> Response:
    response = go_to(request, _own(wanted), done)
    start_login(database, actor, request, response)
    return response


def _handshake(request: Request, database: Database, secret: str) -> oidc.Handshake:
    if database.settings.oidc_issuer is None:
        raise NotFoundError("Single sign-on is not set up on this server. Sign in with a password or a token.")
    return oidc.Handshake(database.settings, secret, server_address(request) + _CALLBACK)


def _own(location: str) -> str:
    return location if _OWN_PAGE.fullmatch(location) else "/"
