"""The job that answers a view."""

from typing import Any, NamedTuple

from pydantic_core import to_jsonable_python
from sqlmodel import Session

from srgm.errors import InputError
from srgm.models import compare
from srgm.release import Evidence, Question, assess
from srgm.service.designs import estimate_for
from srgm.service.sections import heard_from_stages, on_clock, sections_for, stages_for
from srgm.store import stored_results
from srgm.store.coverage import Coverage, backfilling
from srgm.store.database import Database
from srgm.store.observations import observe
from srgm.store.policies import policy_for
from srgm.store.tables import Job, Project, StoredResult


class _Answer(NamedTuple):
    result: dict[str, Any]
    listening: Coverage | None = None


def compute(database: Database, job: Job) -> None:
    """Compute a view from one consistent moment of its project's data, and store the result."""
    with database.snapshot() as session:
        view, project = session.get(StoredResult, int(job.subject)), session.get(Project, job.project_id)
        if view is None or project is None or view.data_version >= project.data_version:
            return
        query = stored_results.Query.from_json(view.query)
        try:
            answer = _ANSWERERS[query.kind](session, project, query)
        except InputError as error:
            # Trying again would not help, so the refusal is the answer until the data change.
            answer = _Answer({"refused": {"detail": str(error), "field": error.field}})
    result, listening = to_jsonable_python(answer)
    with database.write() as session:
        stored_results.store_result(session, view.id, project.data_version, result, listening)


def _assessment(session: Session, project: Project, query: stored_results.Query) -> _Answer:
    scope = query.scope
    observed = observe(session, project, scope)
    policy = policy_for(session, project, scope.release)
    evidence = Evidence(
        observed.history,
        design=estimate_for(session, project, scope),
        open_defects=observed.open_defects,
        min_severity=scope.min_severity,
        as_of=observed.end_date,
        pace=observed.pace,
        stages=stages_for(session, project, scope),
    )
    applied, question = on_clock(session, project, scope, evidence, policy), Question.of(query.options)
    assessment = assess(evidence, applied, question)
    sections = sections_for(session, project, scope, evidence, applied, question)
    result = {**dict(assessment), "sections": sections, "policy": policy, "data_notes": observed.notes}
    listening = Coverage(
        heard=observed.heard + heard_from_stages(evidence, policy),
        max_silence_days=policy.max_silence_days,
        backfilling=backfilling(session, project),
    )
    return _Answer(result, listening)


def _fits(session: Session, project: Project, query: stored_results.Query) -> _Answer:
    observed = observe(session, project, query.scope)
    return _Answer({"fits": compare(observed.history, **query.options), "data_notes": observed.notes})


_ANSWERERS = {"assessment": _assessment, "fits": _fits}
