"""The page of one release, or of any other scope: its verdict, what-ifs, decisions and downloads."""

import re
from dataclasses import dataclass
from functools import cached_property

from fastapi import Request, Response

from api.dashboard.pages import address, go_to, not_modified, page, page_router, parsed, tag_of
from api.dashboard.standings import components_of, releases_of
from api.dashboard.visitors import Fields, Reader, SignedIn, Writer
from api.http import results
from api.http.access import Access
from api.http.results import Result
from api.routes.decisions import NewDecision, list_decisions, record_decision
from api.routes.series import CSV, series_as_csv
from srgm.errors import InputError, ServiceError
from srgm.release import Question
from srgm.report import render_report
from srgm.report.findings import Findings
from srgm.report.phrases import minute
from srgm.service.queries import AssessmentParameters, ScopeParameters
from srgm.store.errors import BusyError, ConflictError
from srgm.store.scopes import Scope
from srgm.store.stored_results import Query

router = page_router("/projects/{slug}")

_DECISIONS_SHOWN = 50
_NO_COMPARISON = "The comparison of growth models was not ready when this was written, and is left out."


@dataclass
class _Answer:
    """What there is of one query's result. It is loaded only if the page has to be drawn."""

    access: Access
    query: Query
    refusal: str | None = None

    def tag(self) -> str | None:
        try:
            latest = results.look_up(self.access.database, self.access.project, self.query)
        except (BusyError, ServiceError) as error:
            return str(error)
        return latest.tag("page") if latest else None

    @cached_property
    def result(self) -> Result | None:
        try:
            return results.fetch(self.access.database, self.access.project, self.query)
        except (InputError, ServiceError) as error:
            self.refusal = str(error)
            return None

    @property
    def is_busy(self) -> bool:
        """Whether a fresh result is on its way."""
        return self.refusal is None if self.result is None else self.result.stale and self.result.error is None


@router.get("")
def show_release(request: Request, access: Reader, visitor: SignedIn) -> Response:
    given = {name: text for name, text in request.query_params.items() if text}
    scope = scope_in(request)
    main, fits = _Answer(access, Query(scope=scope)), _Answer(access, Query("fits", scope))
    question = {name: text for name, text in given.items() if name in Question.model_fields}
    what_if, mistake = None, None
    try:
        if options := Question.of(question).model_dump(mode="json", exclude_defaults=True):
            what_if = _Answer(access, Query(scope=scope, options=options))
    except InputError as error:
        mistake = str(error)
    decisions = list_decisions(access, scope.release, _DECISIONS_SHOWN)

    # The verdict is asked for alone at first, so that it never waits behind the rest.
    main_tag = main.tag()
    others = [answer for answer in (what_if, fits) if answer and main_tag]
    project = access.project
    facts = (project.name, project.description, project.data_version, decisions.total, visitor.csrf, given)
    tag = tag_of(*facts, main_tag, *(answer.tag() for answer in others))
    if unchanged := not_modified(request, tag):
        return unchanged
    result = main.result
    return page(
        request,
        "release.html",
        tag=tag,
        project=project,
        scope=scope,
        filters=Query(scope=scope).as_json()["scope"],
        releases=[release.name for release in releases_of(access)],
        components=components_of(access),
        main=main,
        fits=fits,
        findings=result and _findings(result, fits.result),
        question=question,
        mistake=mistake,
        what_if=what_if,
        answered=result and what_if and what_if.result and _findings(what_if.result),
        decisions=decisions,
    )


@router.post("/decisions")
def decide(request: Request, access: Writer, fields: Fields) -> Response:
    new = parsed(NewDecision, fields)
    record_decision(new, access)
    shown = address(access.project, release=new.release, component=new.component, min_severity=new.min_severity)
    return go_to(request, f"{shown}#decisions")


@router.get("/report.html")
def download_report(request: Request, access: Reader) -> Response:
    result = _asked_for(request, access)
    scope = result.query.scope
    fits = _Answer(access, Query("fits", scope)).result
    is_complete = fits is not None and fits.view.data_version == result.view.data_version
    findings = _findings(result, fits if is_complete else None)
    html = render_report(
        findings,
        title=access.project.name,
        subtitle=" ".join(filter(None, (_in_words(scope), access.project.description))),
        comparison=findings.comparison,
        sections=dict(findings.sections),
        notes=findings.data_notes if is_complete else [*findings.data_notes, _NO_COMPARISON],
        decisions=list_decisions(access, scope.release, _DECISIONS_SHOWN).items,
    )
    return _download(html.encode(), "text/html", result, "report.html")


@router.get("/series.csv")
def download_series(request: Request, access: Reader) -> Response:
    result = _asked_for(request, access)
    return _download(series_as_csv(result), CSV, result, "series.csv")


def scope_in(request: Request) -> Scope:
    """The scope that a page's address names. Other parameters, such as those that mail programs add, are let be."""
    given = request.query_params
    return parsed(
        ScopeParameters, {name: given[name] for name in ScopeParameters.model_fields if name in given}
    ).scope()


def _findings(result: Result, fits: Result | None = None) -> Findings:
    comparison = fits.parts["fits"] if fits else None
    return Findings.model_validate(result.parts | {"readiness": result.readiness, "comparison": comparison})


def _asked_for(request: Request, access: Access) -> Result:
    result = results.fetch(access.database, access.project, parsed(AssessmentParameters, request.query_params).query())
    if result is None:
        raise ConflictError("The forecast is still being computed. Try again in a moment.")
    return result


def _in_words(scope: Scope) -> str:
    narrowed = [
        scope.release and f"Release {scope.release}.",
        scope.component and f"Component {scope.component}.",
        scope.min_severity and f"Severity {scope.min_severity} or above.",
        f"As of {minute(scope.as_of)}." if scope.as_of else None,
    ]
    return " ".join(filter(None, narrowed))


def _download(body: bytes, media_type: str, result: Result, ending: str) -> Response:
    name = "-".join(filter(None, (result.project.slug, result.query.scope.release, ending)))
    name = re.sub(r"[^A-Za-z0-9._-]+", "_", name)
    return Response(body, headers={"Content-Disposition": f'attachment; filename="{name}"'}, media_type=media_type)
