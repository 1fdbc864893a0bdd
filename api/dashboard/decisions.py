"""Recording a decision, and opening one to see its evidence as it stood."""

from fastapi import Request, Response

from api.dashboard.answers import filters_of
from api.dashboard.pages import address, go_to, page, page_router, parsed
from api.dashboard.visitors import Fields, Reader, Writer
from srgm.errors import InputError
from srgm.messages import Terms
from srgm.release.documents import Series
from srgm.report import changes_text, presenter
from srgm.report.findings import Findings
from srgm.service import decisions
from srgm.service.decisions import NewDecision
from srgm.service.fields import RowId

router = page_router("/projects/{slug}/decisions")


@router.post("")
def decide(request: Request, access: Writer, fields: Fields) -> Response:
    request.state.terms = Terms("page", {"note": "Because", "supersedes": "It corrects"})
    if "decision" not in fields:
        raise InputError("Choose Ship or Hold.", field="decision")
    recorded = decisions.record(access, parsed(NewDecision, fields))
    done = f"Recorded the decision to {recorded.decision}: {presenter.scope_words(recorded)}."
    return go_to(request, f"{address(access.project, **filters_of(recorded.scope))}#decisions", done)


@router.get("/{decision_id}")
def show_decision(request: Request, decision_id: RowId, access: Reader) -> Response:
    decision = decisions.get(access, decision_id)
    filters = filters_of(decision.scope)
    findings = Findings(
        forecast=decision.forecast,
        readiness=decision.readiness,
        series=Series(unit=decision.forecast["unit"], found=[], intensity=[], backlog=[]),
        data_notes=decision.readiness["data_notes"],
        scope=filters | {"as_of": decision.decided_at},
    )
    return page(
        request,
        "decision.html",
        project=access.project,
        decision=decision,
        findings=findings,
        filters=filters,
        changes_text=changes_text,
    )
