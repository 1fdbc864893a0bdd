"""The overview of all projects, and making a new one."""

from typing import Annotated, Any, NamedTuple

from fastapi import Query, Request, Response

from api.dashboard.pages import go_to, page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.standings import Standing, releases_of, standing_of
from api.dashboard.visitors import AnyAdmin, Fields, SignedIn
from api.http.access import Db
from srgm.service import projects
from srgm.service.access import Access
from srgm.service.overview import ProjectState, State, overview
from srgm.store.tables import Project

router = page_router()

_PROJECTS_A_PAGE = 20
_RELEASES_SHOWN = 4


class _Group(NamedTuple):
    project: Project
    standings: list[Standing]
    releases_left_out: int


@router.get("/")
def show_overview(
    request: Request,
    database: Db,
    visitor: SignedIn,
    search: Annotated[str, Query(max_length=200)] = "",
    state: State | None = None,
    number: PageNumber = 1,
) -> Response:
    search, paging = search.strip(), Paging(number, _PROJECTS_A_PAGE)
    found = overview(database, visitor.actor, search)
    listed = [each for each in found.projects if state in (None, each.state)]
    groups = [
        _group(Access(database, visitor.actor, each.project), each) for each in listed[paging.offset : paging.end]
    ]
    values: dict[str, Any] = {"search": search, "state": state, "paging": paging, "total": len(listed)}
    return page(request, "overview.html", overview=found, groups=groups, **values)


@router.get("/new-project")
def show_new_project(request: Request, _actor: AnyAdmin) -> Response:
    return page(request, "new_project.html")


@router.post("/new-project")
def make_project(request: Request, database: Db, actor: AnyAdmin, fields: Fields) -> Response:
    made = projects.create(database, actor, parsed(projects.NewProject, fields)).project
    return go_to(request, f"/projects/{made.slug}/data")


def _group(access: Access, state: ProjectState) -> _Group:
    releases = releases_of(access)
    first = {release.name for release in releases[:_RELEASES_SHOWN]}
    shown = [release for release in releases if release.name in first | state.no_gos]
    return _Group(
        access.project, [standing_of(access, release) for release in (None, *shown)], len(releases) - len(shown)
    )
