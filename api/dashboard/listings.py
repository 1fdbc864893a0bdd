"""A project's defects and its releases."""

from fastapi import Request, Response

from api.dashboard.pages import address, go_to, page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.standings import components_of, releases_of, standing_of
from api.dashboard.visitors import Fields, Reader, Writer
from api.routes.defects import DefectParameters, list_defects
from api.routes.releases import ReleaseSettings, set_release
from srgm.service.fields import Name

router = page_router("/projects/{slug}")

_ROWS_A_PAGE = 50
_DEFECT_FILTERS = ("release", "component", "min_severity", "state", "include_excluded")


class _NamedRelease(ReleaseSettings):
    name: Name


@router.get("/defects")
def show_defects(request: Request, access: Reader, number: PageNumber = 1) -> Response:
    filters = {name: text for name, text in request.query_params.items() if text and name in _DEFECT_FILTERS}
    paging = Paging(number, _ROWS_A_PAGE)
    asked = parsed(DefectParameters, {**filters, "limit": paging.size, "offset": paging.offset})
    return page(
        request,
        "defects.html",
        project=access.project,
        filters=filters,
        releases=[release.name for release in releases_of(access)],
        components=components_of(access),
        defects=list_defects(access, asked),
        paging=paging,
    )


@router.get("/releases")
def show_releases(request: Request, access: Reader, number: PageNumber = 1, edit: str = "") -> Response:
    releases, paging = releases_of(access), Paging(number, _ROWS_A_PAGE)
    return page(
        request,
        "releases.html",
        project=access.project,
        standings=[standing_of(access, release) for release in releases[paging.offset : paging.end]],
        edited=next((release for release in releases if release.name == edit), None),
        paging=paging,
        total=len(releases),
    )


@router.post("/releases")
def save_release(request: Request, access: Writer, fields: Fields) -> Response:
    release = parsed(_NamedRelease, fields)
    set_release(release.name, ReleaseSettings(**release.model_dump(exclude={"name"})), access)
    return go_to(request, address(access.project, "releases"))
