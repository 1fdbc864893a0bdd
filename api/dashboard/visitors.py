"""Who is looking at a page, whether they may, and whether a form really came from one of these pages."""

import hmac
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, replace
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool

from api.http.access import Db, Slug
from api.http.addresses import prefix_of
from srgm.service import authentication
from srgm.service.access import Access, Actor, enter, includes, require
from srgm.store.database import Database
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

    @property
    def csrf(self) -> str:
        """What each form must send back. Only a page that was served to this login can know it."""
        return hmac.new(self.cookie.encode(), b"csrf", "sha256").hexdigest()

    def may(self, role: Role) -> bool:
        """Whether it has this role in the page's project, or on other pages in any project."""
        held = self.actor.highest_role if self.project_id is None else self.actor.role_in(self.project_id)
        return includes(held, role)


def start_login(database: Database, actor: Actor, request: Request, response: Response) -> None:
    """Sign the browser in."""
    cookie = authentication.start_login(database, actor, request.cookies.get(COOKIE, ""))
    # Behind a proxy that ends TLS, only the browser's own word shows that it is on https.
    secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    seconds = int(authentication.LOGIN_LIFETIME.total_seconds())
    response.set_cookie(
        COOKIE, cookie, seconds, path=prefix_of(request) or "/", secure=secure, httponly=True, samesite="lax"
    )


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
    if request.method == "GET":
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
        request.state.visitor = replace(visitor, project_id=entered.project.id)
        return entered

    return access


def _any_admin(visitor: SignedIn) -> Actor:
    require(visitor.actor.highest_role, "admin")
    return visitor.actor


# As their namesakes in api.http.access, with the login in place of a bearer token.
Reader = Annotated[Access, Depends(_in_project("read"))]
Writer = Annotated[Access, Depends(_in_project("write"))]
Admin = Annotated[Access, Depends(_in_project("admin"))]
AnyAdmin = Annotated[Actor, Depends(_any_admin)]
