"""A release's stored design, evaluated in the light of the project's finished releases."""

from sqlmodel import Session, col, select

from srgm.design import Design, DesignEstimate, evaluate
from srgm.design.calibration import CALIBRATING_RELEASES, ExpectedDefects, calibration_of, expected_defects
from srgm.design.results import Calibration, abridged
from srgm.errors import InputError
from srgm.severity import SEVERITIES, at_least
from srgm.store import facts
from srgm.store.observations import observe
from srgm.store.scopes import Scope
from srgm.store.tables import Fact, Project, Release

DESIGN = "design"


def as_fact(release: str, design: Design) -> facts.NewFact:
    """A design, ready to store. Its prediction goes along, so that later releases need not evaluate it again."""
    payload = {
        "design": design.model_dump(mode="json", exclude_unset=True),
        "prediction": expected_defects(design)._asdict(),
    }
    return facts.NewFact(DESIGN, release, payload, release)


def stored_design(session: Session, project: Project, release: str) -> Design | None:
    """The release's design, if it has one."""
    fact = facts.get(session, project.id, DESIGN, release)
    return None if fact is None else Design.model_validate(fact.payload["design"])


def calibration_for(session: Session, project: Project, release: str) -> Calibration | None:
    """What the latest finished releases with a design, other than this one, say about the defects to expect."""
    latest = (
        select(Fact)
        .join(Release, (col(Release.project_id) == Fact.project_id) & (col(Release.name) == Fact.key))
        .where(Fact.project_id == project.id, Fact.kind == DESIGN, Fact.key != release, col(Release.finished))
        .order_by(col(Release.id).desc())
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
