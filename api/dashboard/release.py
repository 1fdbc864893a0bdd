"""The page of one release, or of any other scope: its verdict, components, what-ifs, decisions and downloads."""

import re
from typing import Any, get_args

from fastapi import Request, Response

from api.dashboard.answers import PageResult, filters_of, scope_in, scope_values
from api.dashboard.history import chart_of_history
from api.dashboard.pages import address, not_modified, page, page_router, parsed, tag_of
from api.dashboard.standings import components_of, releases_of
from api.dashboard.visitors import Reader, SignedIn
from srgm import clock
from srgm.errors import InputError
from srgm.messages import Terms
from srgm.release import Question
from srgm.report import chart_file, charts_of, render_report
from srgm.report.findings import Findings
from srgm.report.series_table import CSV, series_csv
from srgm.service import changes, components, decisions, results
from srgm.service.access import Access
from srgm.service.queries import AssessmentParameters
from srgm.service.results import Result
from srgm.store.errors import ConflictError
from srgm.store.scopes import Scope
from srgm.store.stored_results import Query

router = page_router("/projects/{slug}")

_DECISIONS_SHOWN = 50
_NO_COMPARISON = "The comparison of growth models was not ready when this was written, and is left out."
_WHAT_IF_LABELS = {
    "ship_date": "We ship on",
    "ship_in": "We ship after",
    "pace": "We test at a pace of",
    "test_cost": "Testing costs",
    "escape_cost": "An escaped defect costs",
    "horizon": "We look ahead",
    "mission": "A mission lasts",
    "escape_days": "We count escapes for",
}


@router.get("")
def show_release(request: Request, access: Reader, visitor: SignedIn) -> Response:
    given = {name: text for name, text in request.query_params.items() if text}
    scope, project = scope_in(request), access.project
    main, fits = PageResult(access, Query(scope=scope)), PageResult(access, Query("fits", scope))
    ranked = None if scope.component else PageResult(access, Query("components", scope))
    question = {name: text for name, text in given.items() if name in Question.model_fields}
    what_if, mistake = None, None
    try:
        if options := Question.of(question).model_dump(mode="json", exclude_defaults=True):
            what_if = PageResult(access, Query(scope=scope, options=options))
    except InputError as error:
        mistake = error.worded(Terms("page", _WHAT_IF_LABELS))
    recorded = decisions.within(access, scope, _DECISIONS_SHOWN)

    # The verdict is asked for alone at first, so that it never waits behind the rest.
    main_tag = main.tag()
    others = [answer for answer in (what_if, ranked, fits) if answer and main_tag]
    facts = (project.name, project.description, project.data_version, recorded.total, visitor.csrf, given)
    tag = tag_of(*facts, clock.now().date(), main_tag, *(answer.tag() for answer in others))
    if unchanged := not_modified(request, tag):
        return unchanged
    result = main.result
    order: Any = given.get("rank") if given.get("rank") in get_args(components.Order) else "total"
    moved = result and changes.since(access, scope, recompute=False)
    return page(
        request,
        "release.html",
        tag=tag,
        project=project,
        **scope_values(scope),
        releases=[release.name for release in releases_of(access)],
        components=components_of(access),
        main=main,
        fits=fits,
        ranked=ranked,
        order=order,
        ranking=result and ranked and ranked.result and components.ranking_of(ranked.result, order),
        findings=result and _findings(result, fits.result),
        moved=moved,
        standing_decision=moved and next((each for each in recorded.items if each.id == moved.decision_id), None),
        labels=_WHAT_IF_LABELS,
        question=question,
        mistake=mistake,
        what_if=what_if,
        answered=result and what_if and what_if.result and _findings(what_if.result),
        decisions=recorded,
        supersedes=given.get("supersedes"),
    )


@router.get("/report.html")
def download_report(request: Request, access: Reader) -> Response:
    result = _asked_for(request, access)
    scope = result.query.scope
    fits = PageResult(access, Query("fits", scope)).result
    is_complete = fits is not None and result.accepts(fits.status.data_version)
    findings = _findings(result, fits if is_complete else None)
    html = render_report(
        findings,
        title=access.project.name,
        subtitle=access.project.description,
        scope=findings.scope,
        comparison=findings.comparison,
        sections=dict(findings.sections),
        notes=findings.data_notes if is_complete else [*findings.data_notes, _NO_COMPARISON],
        decisions=decisions.within(access, scope, _DECISIONS_SHOWN).items,
    )
    return _download(html.encode(), "text/html", access, scope, "report.html")


@router.get("/series.csv")
def download_series(request: Request, access: Reader) -> Response:
    result = _asked_for(request, access)
    return _download(series_csv(result.parts), CSV, access, result.query.scope, "series.csv")


@router.get("/chart")
def download_chart(request: Request, access: Reader, name: str, format: str = "svg") -> Response:
    scope = scope_in(request)
    if name == "history":
        charts = [chart_of_history(access, scope)]
    else:
        findings = _findings(_computed(access, Query(scope=scope)), PageResult(access, Query("fits", scope)).result)
        charts = [*charts_of(findings).values()]
    return _download(*chart_file(charts, name, format), access, scope, f"{name}.{format}")


def _findings(result: Result, fits: Result | None = None) -> Findings:
    filters = filters_of(result.query.scope)
    return Findings.model_validate(
        {
            **result.parts,
            "readiness": result.readiness,
            "comparison": fits.parts["fits"] if fits else None,
            "scope": filters,
            "chart_address": address(result.project, "chart", **filters),
        }
    )


def _asked_for(request: Request, access: Access) -> Result:
    return _computed(access, parsed(AssessmentParameters, request.query_params).query())


def _computed(access: Access, query: Query) -> Result:
    result = results.fetch(access.database, access.project, query)
    if result is None:
        raise ConflictError("The forecast is still being computed. Try again in a moment.")
    return result


def _download(body: bytes, media_type: str, access: Access, scope: Scope, ending: str) -> Response:
    as_of = f"as-of-{scope.as_of:%Y-%m-%d}" if scope.as_of else None
    name = "-".join(
        filter(None, (access.project.slug, scope.release, scope.component, scope.min_severity, as_of, ending))
    )
    name = re.sub(r"[^A-Za-z0-9._-]+", "_", name)
    return Response(body, headers={"Content-Disposition": f'attachment; filename="{name}"'}, media_type=media_type)
