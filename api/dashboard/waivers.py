"""The Waivers page: accepting open defects, and the record of those accepted."""

from fastapi import Request, Response

from api.dashboard.answers import PageResult, filters_of, scope_in, scope_values
from api.dashboard.pages import address, go_to, page, page_router, parsed
from api.dashboard.visitors import Fields, Reader, Writer
from srgm.messages import Terms
from srgm.service import waivers
from srgm.service.fields import RowId
from srgm.service.waivers import WaiverTerms
from srgm.store.stored_results import Query

router = page_router("/projects/{slug}/waivers")


@router.get("")
def show_waivers(request: Request, access: Reader, defect: str = "") -> Response:
    scope = scope_in(request)
    main = PageResult(access, Query(scope=scope))
    return page(
        request,
        "waivers.html",
        project=access.project,
        **scope_values(scope),
        readiness=main.result and main.result.readiness,
        is_busy=main.is_busy,
        chosen=defect,
        waivers=waivers.of_scope(access, scope),
    )


@router.post("")
def waive(request: Request, access: Writer, fields: Fields) -> Response:
    request.state.terms = Terms("page", {"reason": "Because", "expires_at": "Until"})
    defects = [text for name, text in fields.items() if name.startswith("defect")]
    terms = {name: text for name, text in fields.items() if name in WaiverTerms.model_fields}
    granted = waivers.grant(access, defects, parsed(WaiverTerms, terms))
    done = f"Waived {', '.join(waiver.defect for waiver in granted)}."
    return go_to(request, address(access.project, **filters_of(scope_in(request))), done)


@router.post("/{waiver_id}/revoke")
def revoke(request: Request, waiver_id: RowId, access: Writer) -> Response:
    waivers.revoke(access, waiver_id)
    return go_to(request, address(access.project, "waivers", **filters_of(scope_in(request))), "Revoked the waiver.")
