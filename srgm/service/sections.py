"""The sections that a stored result has beside its forecast, each only when the scope has such data."""

from dataclasses import replace
from datetime import datetime

from pydantic import Field
from sqlmodel import Session

from srgm import clock
from srgm.errors import InputError
from srgm.ingest.timeline import history_of
from srgm.release import Evidence, Policy, Question
from srgm.release.acceptance import Demonstration
from srgm.release.criteria.demonstration import PassedDemonstration
from srgm.release.criteria.run_reliability import RunReliability
from srgm.release.gate_input import forecast_of
from srgm.release.passfail import Growth, Stage
from srgm.release.passfail.growth import MAX_STAGES
from srgm.release.sections import demonstration_of, growth_of
from srgm.schema import Document
from srgm.service.release_evidence import with_release
from srgm.store import facts
from srgm.store.coverage import SourceCoverage
from srgm.store.observations import Observation, observe
from srgm.store.scopes import Scope, part_of
from srgm.store.tables import Project
from srgm.system import Steady, System, SystemReliability, steady_operation, system_reliability
from srgm.system.lifetimes import MIN_TO_FIT

SYSTEM = "system"


class Sections(Document):
    """What is known beside the forecast. A section is null when the scope has no such data."""

    demonstration: Demonstration | None = Field(description="When the policy holds one that has begun.")
    growth: Growth | None = Field(description="When stages of pass/fail runs are stored.")
    steady: Steady | None = Field(description=f"When at least {MIN_TO_FIT} defects have been closed.")
    system: SystemReliability | None = Field(description="When the project describes a system; not for a component.")


def sections_for(
    session: Session,
    project: Project,
    scope: Scope,
    evidence: Evidence,
    policy: Policy,
    question: Question,
    observed: Observation,
    *,
    details: bool,
) -> Sections:
    """All four sections of one scope."""
    return Sections(
        demonstration=demonstration_of(evidence.history, policy),
        growth=growth_of(evidence, policy),
        steady=_steady(observed, evidence, question) if details else None,
        system=_system(session, project, scope),
    )


def stages_for(session: Session, project: Project, scope: Scope) -> list[Stage]:
    """A scope's stages, dated and oldest first.

    One component's stages say nothing of the others, so a scope without a component has only those that name none.
    """
    part = replace(part_of(session, project.id, scope), is_whole_product=False)
    stages = []
    for fact in facts.of_kind(session, project.id, facts.STAGE):
        if (fact.component or "").casefold() == (scope.component or "").casefold():
            stage = Stage.of(fact.payload)
            # A stage dated in the future would stay the latest, and hide every failure that came after it.
            at = min(stage.at or fact.recorded_at, fact.recorded_at)
            # As with defects, a stage that names no release belongs to the one whose dates it falls in.
            if at <= (scope.as_of or at) and part.in_release([fact.release] if fact.release else [], at):
                stages.append((at, stage.model_copy(update={"at": at})))
    return [stage for _, stage in sorted(stages, key=lambda dated: dated[0])][-MAX_STAGES:]


def heard_from_stages(evidence: Evidence, policy: Policy) -> list[SourceCoverage]:
    """When the latest stage ran, if the verdict rests on it: an old stage says little about today's build."""
    at = evidence.stages[-1].at if evidence.stages else None
    needed = any(isinstance(criterion, RunReliability) for criterion in policy.criteria)
    return [SourceCoverage(name="the stages of test runs", at=at, cure="Send a new stage.")] if at and needed else []


def on_clock(session: Session, project: Project, scope: Scope, evidence: Evidence, policy: Policy) -> Policy:
    """The policy with each demonstration's start date turned into the effort spent by then, if effort is the clock."""
    criteria = list(policy.criteria)
    for index, criterion in enumerate(criteria):
        if not isinstance(criterion, PassedDemonstration):
            continue
        start = criterion.moment
        if isinstance(start, datetime) and evidence.history.clock == "test" and evidence.as_of:
            by_then = observe(session, project, replace(scope, as_of=start)).history
            criteria[index] = criterion.starting_at(by_then.end if by_then.clock == "test" else 0.0, evidence.history)
    return policy.model_copy(update={"criteria": criteria})


def stored_system(session: Session, project: Project) -> System | None:
    """The project's system description, if it has one."""
    fact = facts.get(session, project.id, SYSTEM, SYSTEM)
    return None if fact is None else System.of(fact.payload)


def _steady(observed: Observation, evidence: Evidence, question: Question) -> Steady | None:
    history, mission, fixes = evidence.history, question.mission, None
    if observed.contents is not None and evidence.as_of:
        # The history ends with what is vouched for, but fixes are known for longer.
        last_fix = max((defect.fixed_at for defect in observed.on_calendar if defect.fixed_at), default=evidence.as_of)
        fixes = history_of(observed.on_calendar, max(evidence.as_of, min(last_fix, clock.now())))
    if history.clock == "test" and evidence.as_of:
        # Repairs go on while no one tests, so they are timed by the calendar. The mission is on the other clock.
        history, mission = history_of(observed.on_calendar, evidence.as_of), None
    still_open = (fixes or history).open_defects
    if still_open is None or history.failures - sum(still_open.values()) < MIN_TO_FIT or not history.end:
        return None
    return steady_operation(history, mission=mission, fixes=fixes)


def _system(session: Session, project: Project, scope: Scope) -> SystemReliability | None:
    system = stored_system(session, project) if scope.component is None else None
    if system is None:
        return None
    forecasts, notes = {}, []
    for component in system.components:
        try:
            part = replace(scope, component=component)
            evidence = Evidence(observe(session, project, part).history, min_severity=scope.min_severity)
            forecasts[component] = forecast_of(with_release(session, project, part, evidence))
        except InputError as error:
            notes.append(str(error))
    result = system_reliability(system, forecasts)
    return result.model_copy(update={"notes": [*notes, *result.notes]})
