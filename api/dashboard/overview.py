"""The overview of all projects, and making a new one."""

from typing import Annotated, NamedTuple

from fastapi import Query, Request, Response

from api.dashboard.pages import go_to, page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.standings import Standing, releases_of, standing_of
from api.dashboard.visitors import AnyAdmin, Fields, SignedIn
from api.http.access import Db
from srgm.service import projects
from srgm.service.access import Access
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
    number: PageNumber = 1,
) -> Response:
    reached, paging = (
        projects.reached_by(database, visitor.actor, search := search.strip()),
        Paging(number, _PROJECTS_A_PAGE),
    )
    groups = [_group(Access(database, visitor.actor, project)) for project in reached[paging.offset : paging.end]]
    return page(request, "overview.html", groups=groups, search=search, paging=paging, total=len(reached))


@router.get("/new-project")
def show_new_project(request: Request, _actor: AnyAdmin) -> Response:
    return page(request, "new_project.html")


@router.post("/new-project")
def make_project(request: Request, database: Db, actor: AnyAdmin, fields: Fields) -> Response:
    made = projects.create(database, actor, parsed(projects.NewProject, fields)).project
    return go_to(request, f"/projects/{made.slug}/data")


def _group(access: Access) -> _Group:
    releases = releases_of(access)
    standings = [standing_of(access, release) for release in (None, *releases[:_RELEASES_SHOWN])]
    return _Group(access.project, standings, len(releases[_RELEASES_SHOWN:]))
