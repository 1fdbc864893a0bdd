"""The job that computes a stored result."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from pydantic_core import to_jsonable_python
from sqlmodel import Session

from srgm.clock import now
from srgm.errors import InputError
from srgm.models import compare
from srgm.release import Assessment, Evidence, Policy, Question, assess
from srgm.release.versions import release_key
from srgm.service import components, history, waivers
from srgm.service.designs import estimate_for
from srgm.service.freshness import found_by_severity
from srgm.service.release_evidence import with_release
from srgm.service.sections import heard_from_stages, on_clock, sections_for, stages_for
from srgm.service.summaries import headline_of
from srgm.store import projects, stored_results
from srgm.store.coverage import Coverage, backfilling
from srgm.store.database import Database
from srgm.store.observations import Observation, observe
from srgm.store.policies import policy_for
from srgm.store.scopes import Scope
from srgm.store.stored_results import NewResult, Query
from srgm.store.tables import Job, Project, StoredResult

_DETAILS = (
    ("forecast", "backtest"),
    ("forecast", "models"),
    ("forecast", "named_models"),
    ("forecast", "escapes", "track_record"),
    ("series", "backtest"),
    ("sections", "steady"),
)
"""The paths to what is left out without `details`."""
_DETAILS_KEPT_FOR = timedelta(days=1)
_DETAILS_KEPT_UP_TO_SHARE = 0.02


def compute(database: Database, job: Job) -> datetime | None:
    """Compute a result from one consistent moment of its project's data, store it, and say when to run again.

    A verdict that is kept fresh comes first. Its backtest and model tables are reused, or follow in a second run.
    """
    at = now()
    with database.snapshot() as session:
        stored, project = session.get(StoredResult, int(job.subject)), session.get(Project, job.project_id)
        if stored is None or project is None:
            return None
        try:
            new = _result(session, project, stored)
        except InputError as error:
            # Trying again would not help, so the refusal is the answer until the data change.
            new = NewResult({"refused": {"detail": str(error), "field": error.field}})
    with projects.changing(database, project.id) as (session, locked):
        if not stored_results.store(session, locked, stored, project.data_version, at, new):
            return now()
        history.record(session, locked, stored.id)
    if not new.has_details:
        return now()
    return new.valid_until if stored.standing else None


def _result(session: Session, project: Project, stored: StoredResult) -> NewResult:
    query = Query.from_json(stored.query)
    if query.kind == "fits":
        observed = observe(session, project, query.scope)
        documents = {
            "fits": compare(observed.history, **query.options),
            "data_notes": observed.notes,
            "scope_holds": observed.contents,
        }
        return NewResult(to_jsonable_python(documents), release_key=_release_key(query))
    if query.kind == "components":
        return _components(session, project, query)
    details_are_next = stored_results.has_result(stored) and not stored.has_details and stored.changed_at is None
    if details_are_next or not stored.standing:
        return _assessment(session, project, query, details=True)
    new = _assessment(session, project, query, details=False)
    return new._replace(has_details=_reuse_details(session, stored, new.documents))


def _evidence(session: Session, project: Project, scope: Scope) -> tuple[Observation, Evidence, Policy]:
    observed = observe(session, project, scope)
    open_list, waived = waivers.open_defects(session, project.id, scope)
    evidence = Evidence(
        observed.history,
        design=estimate_for(session, project, scope),
        open_defects=observed.open_defects,
        min_severity=scope.min_severity,
        as_of=observed.end_date,
        pace=observed.pace,
        stages=stages_for(session, project, scope),
    )
    evidence = replace(with_release(session, project, scope, evidence), open_list=open_list, waived=waived)
    return observed, evidence, policy_for(session, project, scope.release).applied_to(evidence)


def _components(session: Session, project: Project, query: Query) -> NewResult:
    observed, evidence, policy = _evidence(session, project, query.scope)
    ranking = components.rank(session, project.id, query.scope, evidence, policy.model)
    documents = to_jsonable_python(
        {"components": ranking, "data_notes": observed.notes, "scope_holds": observed.contents}
    )
    return NewResult(documents, valid_until=_first_expiry(evidence, query), release_key=_release_key(query))


def _assessment(session: Session, project: Project, query: Query, *, details: bool) -> NewResult:
    scope, question = query.scope, Question.of(query.options)
    observed, evidence, policy = _evidence(session, project, scope)
    applied = on_clock(session, project, scope, evidence, policy)
    assessment = assess(evidence, applied, question, details=details)
    documents = {
        **dict(assessment),
        "sections": sections_for(session, project, scope, evidence, applied, question, observed, details=details),
        "policy": policy,
        "data_notes": observed.notes,
        "scope_holds": observed.contents,
        "found": found_by_severity(session, project.id, scope),
        "details_of": {"at": now(), "defects": evidence.history.failures, "changed": 0} if details else None,
    }
    coverage = Coverage(
        heard=observed.heard + heard_from_stages(evidence, policy),
        max_silence_days=policy.max_silence_days,
        backfilling=backfilling(session, project),
        standing=observed.doubts,
    )
    return NewResult(
        to_jsonable_python(documents),
        coverage=to_jsonable_python(coverage),
        headline=to_jsonable_python(headline_of(assessment)) if query == Query(scope=Scope(scope.release)) else None,
        valid_until=_first_expiry(evidence, query),
        release_key=None if _counts_all_defects(assessment) else _release_key(query),
        uses_other_releases=evidence.product is not None or evidence.design is not None,
    )


def _first_expiry(evidence: Evidence, query: Query) -> datetime | None:
    expiries = [each.expires_at for each in evidence.waived if query.scope.as_of is None]
    return min(filter(None, expiries), default=None)


def _release_key(query: Query) -> str | None:
    return query.scope.release and release_key(query.scope.release)


def _counts_all_defects(assessment: Assessment) -> bool:
    escapes = assessment.forecast.escapes
    return escapes is not None and escapes.counts != "release"


def _reuse_details(session: Session, stored: StoredResult, documents: dict[str, Any]) -> bool:
    """Copy the last result's backtest and model tables, if only a few defects have changed, and say whether it did."""
    if not stored_results.has_result(stored) or stored.invalidated_version > stored.data_version:
        return False
    last = stored_results.documents(session, stored.id, stored.result_id) or {}
    if (basis := last.get("details_of")) is None:
        return False
    changed = basis["changed"] + stored.changed_defects
    if changed > _DETAILS_KEPT_UP_TO_SHARE * basis["defects"]:
        return False
    if now() - datetime.fromisoformat(basis["at"]) > _DETAILS_KEPT_FOR:
        return False
    for *path, name in _DETAILS:
        source, target = last, documents
        for step in path:
            source, target = source[step] or {}, target[step] or {}
        if name in source:
            target[name] = source[name]
    documents["details_of"] = basis | {"changed": changed}
    return True
