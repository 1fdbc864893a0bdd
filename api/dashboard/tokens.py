"""Making and revoking the tokens of pipelines and other machines."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Annotated

from fastapi import Request, Response
from pydantic import BaseModel, Field

from api.dashboard.pages import go_to, page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.visitors import AnyAdmin, Fields
from api.http.access import Db
from srgm.clock import now
from srgm.errors import InputError
from srgm.service import projects, tokens
from srgm.service.access import Actor, require_site_admin
from srgm.service.fields import RowId
from srgm.store.database import Database
from srgm.store.tokens import Role

router = page_router("/tokens")

ALL_PROJECTS = "*"

_TOKENS_A_PAGE = 50
_MOST_NAMED = 3


class _Lifetime(BaseModel):
    days: Annotated[int, Field(ge=1, le=3650)] | None = None


@router.get("")
def show_tokens(request: Request, database: Db, actor: AnyAdmin, number: PageNumber = 1) -> Response:
    return page(
        request,
        "tokens.html",
        tokens=unrevoked(tokens.administered_by(database, actor)),
        reach=project_choices(database, actor, "admin"),
        paging=Paging(number, _TOKENS_A_PAGE),
    )


@router.post("")
def make_token(request: Request, database: Db, actor: AnyAdmin, fields: Fields) -> Response:
    new = token_in(fields)
    if new.project is None:
        require_site_admin(actor)
    return page(request, "token_secret.html", issued=tokens.issue(database, actor, new, unique_name=True))


@router.post("/{token_id}/revoke")
def revoke(request: Request, token_id: RowId, database: Db, actor: AnyAdmin) -> Response:
    token = tokens.revoke(database, actor, token_id)
    return go_to(request, "/tokens", f"Revoked {token.name}. {badge_reminder(database, actor, [token.project])}")


def unrevoked(listed: list[tokens.TokenInfo]) -> list[tokens.TokenInfo]:
    """Newest first. Expired ones stay, since they explain a pipeline that has stopped."""
    return [token for token in reversed(listed) if token.revoked_at is None]


def project_choices(database: Database, actor: Actor, role: Role) -> dict[str, str]:
    """The names of the projects in which the actor has a role, by slug, with all projects as a choice of its own."""
    own = [project for project in projects.reached_by(database, actor) if actor.may(role, project.id)]
    own.sort(key=lambda project: project.name.casefold())
    names = [project.name for project in own]
    everything = {ALL_PROJECTS: "All projects"} if actor.may(role, None) else {}
    return everything | {
        each.slug: each.name if names.count(each.name) == 1 else f"{each.name} ({each.slug})" for each in own
    }


def chosen_project(fields: dict[str, str]) -> str | None:
    """The slug that a form chose, or None for all projects. No choice never means all of them."""
    if "project" not in fields:
        raise InputError("Choose a project, or all projects.", field="project")
    return None if fields["project"] == ALL_PROJECTS else fields["project"]


def token_in(fields: dict[str, str]) -> tokens.NewToken:
    """The token that a form asks for."""
    days = parsed(_Lifetime, fields).days
    values = {name: text for name, text in fields.items() if name != "days"}
    expires_at = now() + timedelta(days=days) if days else None
    return parsed(tokens.NewToken, {**values, "project": chosen_project(fields), "expires_at": expires_at})


def badge_reminder(database: Database, actor: Actor, slugs: Iterable[str | None]) -> str:
    """What access that has ended in these projects leaves open. None stands for all projects."""
    if not (lost := set(slugs)):
        return ""
    names = [project.name for project in projects.reached_by(database, actor) if project.slug in lost]
    is_short = None not in lost and len(", ".join(names)) < 80 and len(names) <= _MOST_NAMED
    where = " and ".join(names) if is_short else "each project"
    return f"The badge address of {where} still works for whoever has it. You can replace it on the Share tab."
