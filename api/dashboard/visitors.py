"""Who is looking at a page, whether they may, and whether a form really came from one of these pages."""

import hmac
import secrets
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import delete
from sqlmodel import col, select

from api.http.access import Access, Db, Slug, authorize, has_role, require_role
from srgm.clock import now
from srgm.store.database import Database
from srgm.store.tables import Login, Project, Token
from srgm.store.tokens import Role, digest

COOKIE = "srgm_login"

_LIFETIME = timedelta(days=14)
_MOST_FIELDS = 500


class SignedOut(HTTPException):
    """The browser has no login that is still good."""

    def __init__(self) -> None:
        super().__init__(401, "You have been signed out. Reload the page to sign in again.")


@dataclass(frozen=True)
class Visitor:
    """A browser that is signed in."""

    token: Token
    cookie: str

    @property
    def csrf(self) -> str:
        """What each form must send back. Only a page that was served to this login can know it."""
        return hmac.new(self.cookie.encode(), b"csrf", "sha256").hexdigest()

    def may(self, role: Role) -> bool:
        return has_role(self.token, role)


def start_login(database: Database, secret: str, request: Request, response: Response) -> None:
    """Sign the browser in with a token."""
    with database.read() as session:
        token = session.exec(select(Token).where(Token.hash == digest(secret), col(Token.revoked_at).is_(None))).first()
    if token is None:
        raise HTTPException(401, "This token is unknown or revoked. Check it, or ask an administrator for a new one.")
    cookie = secrets.token_urlsafe(32)
    with database.write() as session:
        replaced = col(Login.hash) == digest(request.cookies.get(COOKIE, ""))
        session.exec(delete(Login).where(replaced | (col(Login.expires_at) < now())))
        session.add(Login(hash=digest(cookie), token_id=token.id, expires_at=now() + _LIFETIME))
    # Behind a proxy that ends TLS, only the browser's own word shows that it is on https.
    secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    response.set_cookie(COOKIE, cookie, int(_LIFETIME.total_seconds()), secure=secure, httponly=True, samesite="lax")


def end_login(database: Database, visitor: Visitor, response: Response) -> None:
    """Sign the browser out, so that a copy of its cookie is worthless too."""
    with database.write() as session:
        session.exec(delete(Login).where(col(Login.hash) == digest(visitor.cookie)))
    response.delete_cookie(COOKIE, httponly=True)


def find_visitor(database: Database, request: Request) -> Visitor | None:
    """The browser's login, unless it has expired or its token was revoked."""
    cookie = request.cookies.get(COOKIE, "")
    in_force = (Login.hash == digest(cookie), Login.expires_at > now(), col(Token.revoked_at).is_(None))
    with database.read() as session:
        token = session.exec(select(Token).join(Login).where(*in_force)).first()
    return None if token is None else Visitor(token, cookie)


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
    def access(slug: Slug, database: Db, visitor: SignedIn) -> Access:
        with database.read() as session:
            project = session.exec(select(Project).where(Project.slug == slug)).first()
        return Access(database, visitor.token, authorize(visitor.token, project, slug, role))

    return access


def _admin_token(visitor: SignedIn) -> Token:
    require_role(visitor.token, "admin")
    return visitor.token


# As their namesakes in api.http.access, with the login's token in place of a bearer token.
Reader = Annotated[Access, Depends(_in_project("read"))]
Writer = Annotated[Access, Depends(_in_project("write"))]
Admin = Annotated[Access, Depends(_in_project("admin"))]
AdminToken = Annotated[Token, Depends(_admin_token)]
