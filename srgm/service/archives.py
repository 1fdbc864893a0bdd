"""Storing an archive's records. They come from outside, so each is checked as its own route would check it."""

from collections.abc import Callable
from typing import Any

from sqlmodel import Session

from api.routes.releases import ReleaseSettings, declare
from srgm.design import Design
from srgm.errors import InputError
from srgm.ingest.files import archive
from srgm.ingest.files.words import quoted
from srgm.release.passfail import Stage
from srgm.service.designs import DESIGN, as_fact
from srgm.service.event_types import EffortEvent, FailureEvent, ObservedEvent
from srgm.service.sections import SYSTEM
from srgm.store import coverage, facts, failure_logs, issues, scopes
from srgm.store.tables import Project
from srgm.system import System
from srgm.system.structure import Structure

Payload = dict[str, Any]


def _event(model: type[EffortEvent | FailureEvent], kind: str) -> Callable[[archive.Fact], Payload]:
    def checked(fact: archive.Fact) -> Payload:
        event = model.model_validate(fact.payload | {"type": kind, "id": "archived"})
        return event.model_dump(mode="json", exclude={"type", "id", "release", "component"})

    return checked


def _test_time(fact: archive.Fact) -> Payload:
    event = ObservedEvent(type="observed", time=fact.payload["time"], unit=fact.payload["unit"])
    return {"time": event.time, "unit": event.unit}


def _failure_log(fact: archive.Fact) -> Payload:
    log = failure_logs.from_payload(fact.payload)
    stored = failure_logs.as_fact(log, fact.release, fact.component)
    if stored.key != fact.key or not isinstance(log.unit, str):
        raise ValueError("it does not match its release and component")
    return stored.payload


def _design(fact: archive.Fact) -> Payload:
    return as_fact(fact.key, Design.model_validate(fact.payload["design"])).payload


def _system(fact: archive.Fact) -> Payload:
    system = System.model_validate(fact.payload)
    Structure(system)
    return system.model_dump(mode="json", exclude_none=True)


_CHECKS: dict[str, Callable[[archive.Fact], Payload]] = {
    facts.EFFORT: _event(EffortEvent, "effort"),
    facts.FAILURE: _event(FailureEvent, "failure"),
    facts.TEST_TIME: _test_time,
    facts.FAILURE_LOG: _failure_log,
    facts.STAGE: lambda fact: Stage.of(fact.payload).model_dump(mode="json"),
    DESIGN: _design,
    SYSTEM: _system,
}


def checked_facts(archived: archive.Archive) -> list[facts.NewFact]:
    """The archive's facts, ready to store."""
    checked = []
    for fact in archived.facts:
        try:
            payload = _CHECKS[fact.kind](fact)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(
                f"The archive's {quoted(fact.kind)} record {quoted(fact.key)} is damaged. Export it again.",
                field="file",
            ) from None
        checked.append(facts.NewFact(fact.kind, fact.key, payload, fact.release, fact.component))
    return checked


def store_settings(session: Session, project: Project, archived: archive.Archive, *, may_set_rules: bool) -> bool:
    """Store the releases, rules and dates that the project lacks, and say whether there were any."""
    heading = archived.heading
    changes = [
        heading.heard_at is not None and coverage.note_heard(project, heading.heard_at),
        heading.complete_until is not None and coverage.note_complete(project, heading.complete_until),
    ]
    if may_set_rules and heading.rules is not None and project.rules is None and not project.last_item_number:
        project.rules = heading.rules.model_dump(mode="json", exclude_unset=True)
        changes.append(True)
    for release in archived.releases:
        if scopes.declared_release(session, project.id, release.name) is None:
            try:
                settings = ReleaseSettings(**release.model_dump(exclude={"record", "name"}))
            except ValueError:
                raise InputError(f"The dates of release {quoted(release.name)} are wrong. Correct them.") from None
            declare(session, project, release.name, settings)
            changes.append(True)
    return any(changes)


def count_recounted(archived: archive.Archive, applied: issues.Applied) -> int:
    """How many issues count here that did not where they were exported, or the other way round."""
    effects = iter(applied.effects)
    recounted = 0
    for issue in archived.issues:
        *_, last = (next(effects) for _ in issue.statements)
        recounted += issue.counted != (last.classification.excluded is None)
    return recounted
