"""The login cookie, the role that each page needs, and the checks against forged forms."""

import hmac
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool

from api.http.access import Db, Slug
from api.http.addresses import prefix_of
from srgm.service import authentication, secret_keys
from srgm.service.access import Access, Actor, enter, includes, require, require_site_admin
from srgm.store.database import Database
from srgm.store.errors import AccessError
from srgm.store.tokens import Role, digest

COOKIE = "srgm_login"

_MOST_FIELDS = 500


class SignedOut(HTTPException):
    """The browser has no login that is still good."""

    def __init__(self) -> None:
        super().__init__(401, "You have been signed out. Reload the page to sign in again.")


@dataclass(frozen=True)
class Visitor:
    """A browser that is signed in."""

    actor: Actor
    cookie: str
    project_id: int | None = None
    """The project whose page it is looking at."""
    locked_secrets: tuple[str, ...] = ()
    """For that project's admin, its secrets that no key decrypts."""

    @property
    def csrf(self) -> str:
        """What each form must send back. Only a page that was served to this login can know it."""
        return hmac.new(self.cookie.encode(), b"csrf", "sha256").hexdigest()

    @property
    def role(self) -> str | None:
        """Its role in the page's project, or on other pages its highest in any."""
        return self.actor.highest_role if self.project_id is None else self.actor.role_in(self.project_id)

    def may(self, role: Role) -> bool:
        """Whether it has this role or a higher one on the page."""
        return includes(self.role, role)


def start_login(
    database: Database,
    actor: Actor,
    request: Request,
    response: Response,
    lifetime: timedelta = authentication.LOGIN_LIFETIME,
) -> None:
    """Sign the browser in."""
    cookie = authentication.start_login(database, actor, request.cookies.get(COOKIE, ""), lifetime)
    set_cookie(request, response, COOKIE, cookie, int(lifetime.total_seconds()))


def set_cookie(request: Request, response: Response, name: str, value: str, seconds: int) -> None:
    """Set a cookie that scripts and other sites' forms never get, and that stays under the path prefix."""
    public_url = urlsplit(request.app.state.database.settings.public_url or "")
    # Behind a proxy that ends TLS, the request itself may not show that the browser is on https.
    secure = (
        request.url.scheme == "https"
        or request.headers.get("origin", "").startswith("https:")
        or (public_url.scheme, public_url.netloc) == ("https", request.headers.get("host"))
    )
    path = prefix_of(request) or "/"
    response.set_cookie(name, value, seconds, path=path, secure=secure, httponly=True, samesite="lax")


def client_of(request: Request) -> str:
    """The IP address that a request came from. Behind a proxy that needs FORWARDED_ALLOW_IPS."""
    return request.client.host if request.client else "unknown"


def end_login(database: Database, visitor: Visitor, request: Request, response: Response) -> None:
    """Sign the browser out."""
    authentication.end_login(database, visitor.cookie)
    response.delete_cookie(COOKIE, prefix_of(request) or "/", httponly=True)


def find_visitor(database: Database, request: Request) -> Visitor | None:
    """The browser's login, if it is still in force."""
    cookie = request.cookies.get(COOKIE, "")
    actor = authentication.actor_of_login(database, cookie)
    return None if actor is None else Visitor(actor, cookie)


def refuse_other_sites(request: Request, database: Db) -> None:
    """Refuse a request that the browser says another site made it send."""
    if site := request.headers.get("sec-fetch-site"):
        is_own = site in ("same-origin", "none")
    else:
        hosts = (request.headers.get("host"), urlsplit(database.settings.public_url or "").netloc or None)
        is_own = "origin" not in request.headers or request.headers["origin"].partition("://")[2] in hosts
    if not is_own:
        raise HTTPException(403, "This form was sent from another site. Open the dashboard and send it from there.")


async def _visitor(request: Request, database: Db) -> AsyncIterator[Visitor]:
    visitor = await run_in_threadpool(find_visitor, database, request)
    if visitor is None:
        raise SignedOut
    request.state.visitor = visitor
    if request.method in ("GET", "HEAD"):
        yield visitor
        return
    # Checked here, so that no action can be added without it.
    refuse_other_sites(request, database)
    async with request.form(max_files=1, max_fields=_MOST_FIELDS) as form:
        if not hmac.compare_digest(digest(str(form.get("csrf"))), digest(visitor.csrf)):
            raise HTTPException(403, "This page is from an earlier sign-in. Reload it and try again.")
        yield visitor


SignedIn = Annotated[Visitor, Depends(_visitor)]


async def _fields(request: Request, _visitor: SignedIn) -> dict[str, str]:
    texts = {name: value.strip() for name, value in (await request.form()).items() if isinstance(value, str)}
    return {name: text for name, text in texts.items() if text and name != "csrf"}


Fields = Annotated[dict[str, str], Depends(_fields)]
"""The fields of a posted form that were filled in."""


def _in_project(role: Role) -> Callable[..., Access]:
    def access(request: Request, slug: Slug, database: Db, visitor: SignedIn) -> Access:
        entered = enter(database, visitor.actor, slug, role)
        is_told = database.keys.has_met_locked and entered.may("admin")
        locked = tuple(secret_keys.locked_in(database, entered.project)) if is_told else ()
        request.state.visitor = replace(visitor, project_id=entered.project.id, locked_secrets=locked)
        return entered

    return access


def _any_admin(visitor: SignedIn) -> Actor:
    require(visitor.actor.highest_role, "admin")
    return visitor.actor


def _site_admin(visitor: SignedIn) -> Actor:
    require_site_admin(visitor.actor)
    return visitor.actor


def _account_holder(visitor: SignedIn) -> Actor:
    if not visitor.actor.is_person:
        raise AccessError("You signed in with a token, which has no account. Sign in as yourself.")
    return visitor.actor


SiteAdmin = Annotated[Actor, Depends(_site_admin)]
AccountHolder = Annotated[Actor, Depends(_account_holder)]

# As their namesakes in api.http.access, with the login in place of a bearer token.
Reader = Annotated[Access, Depends(_in_project("read"))]
Writer = Annotated[Access, Depends(_in_project("write"))]
Admin = Annotated[Access, Depends(_in_project("admin"))]
AnyAdmin = Annotated[Actor, Depends(_any_admin)]
