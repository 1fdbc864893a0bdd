"""The audit trail, of one project and of the whole site."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from fastapi import Request, Response

from api.dashboard.pages import page, page_router
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.visitors import Admin, AnyAdmin
from api.http.access import Db
from srgm.service import audit

router = page_router()

_ENTRIES_A_PAGE = 50


class ChangedValue(NamedTuple):
    """One value that differs between an entry's before and after."""

    name: str
    before: str | None
    after: str | None


@router.get("/projects/{slug}/audit")
def show_project_audit(request: Request, access: Admin, number: PageNumber = 1) -> Response:
    paging = Paging(number, _ENTRIES_A_PAGE)
    trail = audit.of_project(access, paging.size, paging.offset)
    return page(request, "audit.html", project=access.project, trail=trail, paging=paging, changes=changed_values)


@router.get("/audit")
def show_site_audit(request: Request, database: Db, actor: AnyAdmin, number: PageNumber = 1) -> Response:
    paging = Paging(number, _ENTRIES_A_PAGE)
    trail = audit.of_site(database, actor, paging.size, paging.offset)
    return page(request, "site_audit.html", trail=trail, paging=paging, changes=changed_values)


def changed_values(entry: audit.AuditEntryInfo) -> list[ChangedValue]:
    """What an entry changed, value by value."""
    before, after = dict(_leaves(entry.before)), dict(_leaves(entry.after))
    values = (ChangedValue(name, before.get(name), after.get(name)) for name in before | after)
    return [value for value in values if value.before != value.after]


def _leaves(value: Any, name: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and any(isinstance(each, dict | list) for each in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(inner, f"{name} {str(key).replace('_', ' ')}".strip())
    elif isinstance(value, bool):
        yield name, "yes" if value else "no"
    elif value not in (None, "", []):
        yield name, ", ".join(map(str, value)) if isinstance(value, list) else str(value)
