"""A project's defects."""

from fastapi import Request, Response

from api.dashboard.pages import page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.standings import components_of, releases_of
from api.dashboard.visitors import Reader
from srgm.service.defects import DefectParameters, list_page

router = page_router("/projects/{slug}")

_ROWS_A_PAGE = 50
_DEFECT_FILTERS = ("release", "component", "min_severity", "state", "include_excluded")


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
        defects=list_page(access, asked),
        paging=paging,
    )
