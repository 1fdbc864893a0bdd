"""The Defects tab: finding a defect, seeing why it counts, and correcting it."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from fastapi import Path, Request, Response

from api.dashboard.pages import address, go_to, page, page_router, parsed
from api.dashboard.paging import PageNumber, Paging
from api.dashboard.standings import components_of, releases_of
from api.dashboard.visitors import Fields, Reader, Writer
from srgm.errors import InputError
from srgm.messages import Terms
from srgm.service import defects, waivers
from srgm.service.access import Access
from srgm.service.defects import DefectDetail, DefectParameters, NewCorrection
from srgm.service.queries import ScopeParameters
from srgm.store.scopes import Scope

router = page_router("/projects/{slug}/defects")

DefectName = Annotated[str, Path(max_length=200)]

_ROWS_A_PAGE = 50
_FILTERS = (*ScopeParameters.model_fields, "q", "state", "include_excluded")
_SAID = {
    "type": "Type",
    "labels": "Labels",
    "status": "Status",
    "resolution": "Resolution",
    "severity": "Severity",
    "priority": "Priority",
    "components": "Components",
    "affects": "Affects",
    "milestone": "Milestone",
    "created_at": "Created",
    "closed_at": "Closed",
}


@router.get("")
def show_defects(request: Request, access: Reader, number: PageNumber = 1) -> Response:
    filters, paging = _given(request, *_FILTERS), Paging(number, _ROWS_A_PAGE)
    asked = parsed(DefectParameters, {**filters, "limit": paging.size, "offset": paging.offset})
    found, uncounted = defects.list_page(access, asked), 0
    if not asked.include_excluded:
        filters.pop("include_excluded", None)
        everything = asked.model_copy(update={"include_excluded": True, "limit": 1, "offset": 0})
        uncounted = max(defects.list_page(access, everything).total - found.total, 0)
    return page(
        request,
        "defects.html",
        project=access.project,
        filters=filters,
        as_of=asked.as_of,
        releases=[release.name for release in releases_of(access)],
        components=components_of(access),
        defects=found,
        uncounted=uncounted,
        paging=paging,
    )


@router.get("/{defect}")
def show_defect(request: Request, defect: DefectName, access: Reader) -> Response:
    found = defects.get(access, defect)
    in_force = [
        waiver
        for waiver in waivers.of_scope(access, Scope())
        if waiver.status == "active" and (waiver.url, waiver.defect) == (found.url, found.reference or found.url)
    ]
    return page(request, "defect.html", project=access.project, defect=found, waivers=in_force, said_in=_said_in)


@router.post("/{defect}")
def correct_defect(request: Request, defect: DefectName, access: Writer, fields: Fields) -> Response:
    request.state.terms = Terms("page", {"reason": "Because", "severity": "Correction"})
    chosen = fields.get("correction")
    if chosen is None:
        raise InputError("Choose whether to exclude it or to regrade it.", field="correction")
    change = {"exclude": True} if chosen == "exclude" else {"severity": chosen}
    new = parsed(NewCorrection, {**change, "reason": fields.get("reason", "")})
    done = "Excluded {}." if new.exclude else f"Regraded {{}} as {new.severity}."
    return _back_to(request, access, defects.correct(access, defect, new), done)


@router.post("/{defect}/undo")
def undo_correction(request: Request, defect: DefectName, access: Writer) -> Response:
    return _back_to(request, access, defects.correct(access, defect, None), "Undid the correction to {}.")


def _back_to(request: Request, access: Access, defect: DefectDetail, done: str) -> Response:
    own_page = address(access.project, f"defects/{defect.id}", **_given(request, *ScopeParameters.model_fields))
    return go_to(request, own_page, done.format(defect.reference or "the defect"))


def _given(request: Request, *names: str) -> dict[str, str]:
    return {name: text for name, text in request.query_params.items() if text.strip() and name in names}


def _said_in(fields: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """What a report said that bears on the counts, each with its label."""
    if fields.get("deleted"):
        yield "State", "deleted"
    elif "closed" in fields and not fields.get("closed_at"):
        yield "State", "closed" if fields["closed"] else "open"
    for name, label in _SAID.items():
        if value := fields.get(name):
            yield label, ", ".join(value) if isinstance(value, list) else value
