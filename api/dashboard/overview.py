"""The overview of all projects, and making a new one."""

from typing import Annotated, NamedTuple

from fastapi import Query, Request, Response
from sqlalchemy import func
from sqlmodel import col, select

from api.dashboard.pages import go_to, page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.standings import Standing, releases_of, standing_of
from api.dashboard.visitors import AdminToken, Fields, SignedIn
from api.http.access import Access, Db
from api.routes.projects import NewProject, create_project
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
    conditions = [] if visitor.token.project_id is None else [col(Project.id) == visitor.token.project_id]
    if search := search.strip():
        named = [col(column).icontains(search, autoescape=True) for column in (Project.name, Project.slug)]
        conditions.append(named[0] | named[1])
    paging = Paging(number, _PROJECTS_A_PAGE)
    with database.read() as session:
        total = session.exec(select(func.count()).select_from(Project).where(*conditions)).one()
        in_order = select(Project).where(*conditions).order_by(Project.slug)
        projects = session.exec(in_order.offset(paging.offset).limit(paging.size)).all()
    groups = [_group(Access(database, visitor.token, project)) for project in projects]
    return page(request, "overview.html", groups=groups, search=search, paging=paging, total=total)


@router.get("/new-project")
def show_new_project(request: Request, _token: AdminToken) -> Response:
    return page(request, "new_project.html")


@router.post("/new-project")
def make_project(request: Request, database: Db, token: AdminToken, fields: Fields) -> Response:
    made = create_project(parsed(NewProject, fields), token, database)
    return go_to(request, f"/projects/{made.slug}/data")


def _group(access: Access) -> _Group:
    releases = releases_of(access)
    standings = [standing_of(access, release) for release in (None, *releases[:_RELEASES_SHOWN])]
    return _Group(access.project, standings, len(releases[_RELEASES_SHOWN:]))
