"""Storing an archive's records. They come from outside, so each is checked as its own route would check it."""

from collections.abc import Callable, Iterator
from datetime import datetime
from functools import reduce
from typing import Any

from sqlalchemy import delete
from sqlmodel import Session, col, select

from srgm.design import Design
from srgm.errors import InputError
from srgm.ingest import merge
from srgm.ingest.files import archive
from srgm.ingest.files.words import quoted
from srgm.ingest.reports import Report
from srgm.release import Policy
from srgm.release.passfail import Stage
from srgm.service import meeting
from srgm.service.designs import DESIGN, as_fact
from srgm.service.event_types import EffortEvent, FailureEvent, ObservedEvent
from srgm.service.sections import SYSTEM
from srgm.service.ship_dates import MAX_RELEASES, MAX_UNFINISHED_RELEASES
from srgm.store import facts, failure_logs, issues, stored_results
from srgm.store.tables import Project, Release
from srgm.store.tables.meeting import Decision, Waiver
from srgm.system import System
from srgm.system.structure import Structure

Payload = dict[str, Any]

_RESTORED: dict[str, Any] = {"releases": Release, "waivers": Waiver, "decisions": Decision}


def _event(model: type[EffortEvent | FailureEvent], kind: str) -> Callable[[archive.ArchivedEvidence], Payload]:
    def checked(fact: archive.ArchivedEvidence) -> Payload:
        event = model.model_validate(fact.payload | {"type": kind, "id": "archived"})
        return event.model_dump(mode="json", exclude={"type", "id", "release", "component"})

    return checked


def _test_time(fact: archive.ArchivedEvidence) -> Payload:
    event = ObservedEvent(type="observed", time=fact.payload["time"], unit=fact.payload["unit"])
    return {"time": event.time, "unit": event.unit}


def _failure_log(fact: archive.ArchivedEvidence) -> Payload:
    log = failure_logs.from_payload(fact.payload)
    stored = failure_logs.as_fact(log, fact.release, fact.component)
    if stored.key != fact.key or not isinstance(log.unit, str):
        raise ValueError("it does not match its release and component")
    return stored.payload


def _design(fact: archive.ArchivedEvidence) -> Payload:
    return as_fact(fact.key, Design.model_validate(fact.payload["design"])).payload


def _system(fact: archive.ArchivedEvidence) -> Payload:
    system = System.model_validate(fact.payload)
    Structure(system)
    return system.model_dump(mode="json", exclude_none=True)


_CHECKS: dict[str, Callable[[archive.ArchivedEvidence], Payload]] = {
    facts.EFFORT: _event(EffortEvent, "effort"),
    facts.FAILURE: _event(FailureEvent, "failure"),
    facts.TEST_TIME: _test_time,
    facts.FAILURE_LOG: _failure_log,
    facts.STAGE: lambda fact: Stage.of(fact.payload).model_dump(mode="json"),
    DESIGN: _design,
    SYSTEM: _system,
}


def checked_records(archived: archive.Archive) -> list[facts.NewRecord]:
    """The archive's records, ready to store."""
    checked = []
    for fact in archived.facts:
        try:
            payload = _CHECKS[fact.kind](fact)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(
                f"The archive's {quoted(fact.kind)} record {quoted(fact.key)} is damaged. Export it again.",
                field="file",
            ) from None
        checked.append(facts.NewRecord(fact.kind, fact.key, payload, fact.release, fact.component))
    return checked


def reports_of(archived: archive.Archive, entry_id: int, at: datetime) -> Iterator[Report]:
    """The archive's issues and corrections, for the ledger."""
    for issue in archived.issues:
        yield Report(issue.keys, reduce(merge.join, map(merge.state_of, issue.snapshots())), "archive", at, entry_id)
        if issue.correction is not None:
            yield Report(issue.keys, issue.correction.model_dump(mode="json"), "correction", at, entry_id)


def restore_settings(
    session: Session, project: Project, archived: archive.Archive, *, is_admin: bool, was_empty: bool
) -> Payload:
    """Give a locked project the releases and, for an administrator, the settings and decisions that it lacks.

    Gives what `remove_settings` needs to undo that.
    """
    heading, restored = archived.heading, dict[str, Any]()
    if is_admin and was_empty and heading.rules is not None and project.rules is None:
        project.rules = restored["rules"] = heading.rules.model_dump(mode="json", exclude_unset=True)
        issues.reclassify(session, project)
    if is_admin and heading.policy is not None and project.policy is None:
        project.policy = restored["policy"] = _policy(heading.policy)
    before = {table: _ids(session, project, table) for table in _RESTORED.values()}
    _restore_releases(session, project, archived.releases, is_admin)
    if is_admin:
        kinds = {"waivers": "waiver", "decisions": "decision"}
        parts = {
            part: [each.model_extra for each in archived.others if each.record == kind] for part, kind in kinds.items()
        }
        meeting.restore(session, project, parts)
    added = {name: sorted(_ids(session, project, table) - before[table]) for name, table in _RESTORED.items()}
    return restored | {name: ids for name, ids in added.items() if ids}


def remove_settings(session: Session, project: Project, restored: Payload) -> None:
    """Undo `restore_settings` in a locked project. Rules or a policy that someone has changed since are kept."""
    if "rules" in restored and project.rules == restored["rules"]:
        project.rules = None
        issues.reclassify(session, project)
    if "policy" in restored and project.policy == restored["policy"]:
        project.policy = None
    declared = select(Release.name).where(
        Release.project_id == project.id, col(Release.id).in_(restored.get("releases", ()))
    )
    for name in session.exec(declared).all():
        stored_results.set_standing(session, project, name, False)
    for part, table in _RESTORED.items():
        session.exec(delete(table).where(table.project_id == project.id, col(table.id).in_(restored.get(part, ()))))


def _ids(session: Session, project: Project, table: Any) -> set[int]:
    return set(session.exec(select(table.id).where(table.project_id == project.id)))


def _policy(stated: Payload) -> Payload:
    try:
        return Policy.of(stated).as_stored()
    except InputError as error:
        raise error.at("A policy in the archive") from None


def _restore_releases(
    session: Session, project: Project, releases: list[archive.ArchivedRelease], is_admin: bool
) -> None:
    declared = session.exec(select(Release.name, Release.finished).where(Release.project_id == project.id)).all()
    finished = {name.casefold(): is_over for name, is_over in declared}
    for release in releases:
        if release.name.casefold() in finished:
            continue
        if release.starts_at and release.ends_at and release.ends_at <= release.starts_at:
            raise InputError(f"The dates of release {quoted(release.name)} are wrong. Correct them.", field="file")
        finished[release.name.casefold()] = release.finished
        if len(finished) > MAX_RELEASES or list(finished.values()).count(False) > MAX_UNFINISHED_RELEASES:
            raise InputError(
                "The archive's releases are too many for this project. Finish or delete some.", field="file"
            )
        policy = _policy(release.policy) if is_admin and release.policy is not None else None
        session.add(Release(project_id=project.id, policy=policy, **release.model_dump(exclude={"record", "policy"})))
        if not release.finished:
            stored_results.set_standing(session, project, release.name, True)
