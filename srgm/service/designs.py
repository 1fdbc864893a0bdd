"""A release's stored design, evaluated in the light of the project's finished releases."""

from pydantic import BaseModel, Field
from sqlmodel import Session, col, select

from srgm.design import Design, DesignEstimate, evaluate
from srgm.design.calibration import CALIBRATING_RELEASES, ExpectedDefects, calibration_of, expected_defects
from srgm.design.results import Calibration, abridged
from srgm.errors import InputError
from srgm.service import audit
from srgm.service.access import Access
from srgm.service.releases import declare
from srgm.severity import SEVERITIES, at_least
from srgm.store import facts, projects
from srgm.store.errors import NotFoundError
from srgm.store.observations import observe
from srgm.store.scopes import Scope
from srgm.store.tables import EvidenceRecord, Project, Release

DESIGN = "design"


class StoredDesign(BaseModel):
    """A release's design, and what follows from it."""

    release: str
    design: Design
    estimate: DesignEstimate = Field(description="Recalibrated from the project's finished releases, and in full.")


def set_design(access: Access, release: str, design: Design) -> StoredDesign:
    """Store a release's design in place of any it had, declaring the release if need be."""
    fact = as_fact(release, design)
    with access.changing() as (session, project):
        declare(session, project, release)
        old = facts.get(session, project.id, DESIGN, release)
        before = old.payload["prediction"] if old else None
        if facts.put(session, project, [fact]):
            projects.mark_changed(session, project)
            # A design can run to megabytes, so the trail keeps the defects that it expects.
            after = fact.payload["prediction"]
            audit.record(session, access.actor, project, "design.changed", release, before=before, after=after)
    return _evaluated(access, release, design)


def get_design(access: Access, release: str) -> StoredDesign:
    """A release's design and its estimate. Raises NotFoundError if it has none."""
    with access.database.read() as session:
        design = stored_design(session, access.project, release)
    if design is None:
        raise _no_design(release)
    return _evaluated(access, release, design)


def delete_design(access: Access, release: str) -> None:
    """Delete a release's design. Raises NotFoundError if it has none."""
    with access.changing() as (session, project):
        fact = facts.get(session, project.id, DESIGN, release)
        if fact is None:
            raise _no_design(release)
        audit.record(session, access.actor, project, "design.deleted", release, before=fact.payload["prediction"])
        facts.remove(session, fact)
        projects.mark_changed(session, project)


def _evaluated(access: Access, release: str, design: Design) -> StoredDesign:
    with access.database.read() as session:
        calibration = calibration_for(session, access.project, release)
    return StoredDesign(release=release, design=design, estimate=evaluate(design, calibration=calibration))


def _no_design(release: str) -> NotFoundError:
    return NotFoundError(
        f"Release {release!r} has no design. PUT one here, or use `srgm design push`.", field="release"
    )


def as_fact(release: str, design: Design) -> facts.NewRecord:
    """A design, ready to store. Its prediction goes along, so that later releases need not evaluate it again."""
    payload = {
        "design": design.model_dump(mode="json", exclude_unset=True),
        "prediction": expected_defects(design)._asdict(),
    }
    return facts.NewRecord(DESIGN, release, payload, release)


def stored_design(session: Session, project: Project, release: str) -> Design | None:
    """The release's design, if it has one."""
    fact = facts.get(session, project.id, DESIGN, release)
    return None if fact is None else Design.model_validate(fact.payload["design"])


def calibration_for(session: Session, project: Project, release: str) -> Calibration | None:
    """What the latest finished releases with a design, other than this one, say about the defects to expect."""
    latest = (
        select(EvidenceRecord)
        .join(
            Release, (col(Release.project_id) == EvidenceRecord.project_id) & (col(Release.name) == EvidenceRecord.key)
        )
        .where(
            EvidenceRecord.project_id == project.id,
            EvidenceRecord.kind == DESIGN,
            EvidenceRecord.key != release,
            col(Release.finished),
        )
        .order_by(col(Release.ships_at).desc().nulls_last(), col(Release.id).desc())
        .limit(CALIBRATING_RELEASES)
    )
    finished = {}
    for fact in reversed(session.exec(latest).all()):
        try:
            found = observe(session, project, Scope(release=fact.key)).history.failures
        except InputError:
            # That release's own forecast reports the fault. It must not block this one.
            continue
        finished[fact.key] = (ExpectedDefects(**fact.payload["prediction"]), found)
    return calibration_of(finished)


def estimate_for(session: Session, project: Project, scope: Scope) -> DesignEstimate | None:
    """The design that stands in a scope's forecast."""
    if scope.release is None or (design := stored_design(session, project, scope.release)) is None:
        return None
    estimate = abridged(evaluate(design, calibration=calibration_for(session, project, scope.release)))
    # The prior counts all of a release's defects, so it says little about one component or the severe ones.
    narrowed = scope.component is not None or (
        scope.min_severity and len(at_least(scope.min_severity)) < len(SEVERITIES)
    )
    return estimate.model_copy(update={"prior": None}) if narrowed else estimate
