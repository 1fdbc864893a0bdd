"""What an import that is prepared, but not yet committed, would make of its project."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from sqlalchemy import case, func
from sqlmodel import Session, col, select

from srgm import clock
from srgm.ingest import merge
from srgm.ingest.coverage import Stretch, coverage_of
from srgm.ingest.files.archive import Archive
from srgm.ingest.files.words import listing
from srgm.ingest.identity import EVENTS
from srgm.ingest.observation import Vouching
from srgm.ingest.rules import Rules, classify
from srgm.messages import Message
from srgm.service.import_types import Holdings
from srgm.store import coverage, facts, failure_logs, scopes
from srgm.store.observations import DEFECTS_OF_A_HISTORY
from srgm.store.tables import Issue, Project

if TYPE_CHECKING:
    from srgm.service.importing import ReadFile

_KEYS_COMPARED = 200
_LOG = "failure log"


@dataclass
class Preview:
    """A project before and after an import, and what is odd about that."""

    before: Holdings
    after: Holdings
    looks_foreign: bool = False
    warnings: list[str] = field(default_factory=list)


def compare(session: Session, project: Project, read: "ReadFile", own: Vouching, replaced: Collection[int]) -> Preview:
    """The project as it is, and as the large change under way would leave it."""
    scope = scopes.Scope(read.asked.release, read.asked.component)
    kinds = {facts.FAILURE_LOG: _LOG, facts.EFFORT: "effort"}
    has_log = (scope.release, scope.component) in failure_logs.by_place(session, project.id)
    clock_now = _LOG if has_log else "effort" if facts.of_kind(session, project.id, facts.EFFORT) else "calendar"
    here = (record for record in read.records if (record.release, record.component) == (scope.release, scope.component))
    clocks = {clock_now, *(kinds.get(record.kind) for record in here)}
    coming = coverage.vouching_of(session, project, without=replaced)
    coming.stretches += own.stretches
    preview = Preview(
        _holdings(session, project, 0, coverage.vouching_of(session, project), clock_now),
        _holdings(session, project, 1, coming, next(each for each in (_LOG, "effort", "calendar") if each in clocks)),
    )
    if read.reading.log is not None:
        preview.warnings += _of_log(session, project, scope, read.asked.accept_warnings or has_log)
    elif has_log and not read.archived:
        preview.warnings.append("A failure log is stored here, so the forecast rests on that and not on these defects.")
    if foreign := _foreign(session, project, read.families):
        preview.looks_foreign = True
        preview.warnings.append(foreign)
    if read.vouching.lacks_defects:
        preview.warnings.append("A file without defects vouches for no quiet time.")
    if replaced:
        preview.warnings.append("This file was imported before with other options. This reading replaces that one.")
    return preview


def recounted(archived: Archive, rules: Rules, is_admin: bool) -> list[str]:
    """The warnings about what an archive loses in this project."""
    differing = 0
    for issue in archived.issues:
        if not (issue.correction and issue.correction.exclude):
            differing += issue.counted != (classify(merge.combine(issue.snapshots())[0], rules).excluded is None)
    warning = f"{differing:,} of the issues count differently here than where they were exported."
    warning += " Give this project the same rules."
    policies = [archived.heading.policy, *(release.policy for release in archived.releases)]
    is_left = not is_admin and (any(policies) or any(each.record != "source" for each in archived.others))
    return [warning] * bool(differing) + [
        "Only an administrator's import restores policies, waivers and decisions."
    ] * is_left


def _holdings(session: Session, project: Project, ahead: int, vouching: Vouching, its_clock: str) -> Holdings:
    is_open, found_at = col(Issue.fixed_at).is_(None), case((col(Issue.found_at) <= clock.now(), col(Issue.found_at)))
    counts = [func.count(case((holds, 1))) for holds in (is_open, is_open & (col(Issue.severity) == "critical"))]
    figures = select(Issue.family, func.count(), *counts).add_columns(func.min(found_at), func.max(found_at))
    counted = figures.where(scopes.current(project.id, ahead), col(Issue.excluded).is_(None))
    rows = session.connection().execute(counted.group_by(col(Issue.family))).all()
    last_found = {row[0]: row[5] for row in rows if row[5]}
    dates = [Stretch(kind="dates", start=at, end=at, families=[family]) for family, at in last_found.items()]
    heard = coverage_of(last_found, [*vouching.stretches, *dates], vouching.feeds)
    return Holdings(
        defects=sum(row[1] for row in rows),
        open=sum(row[2] for row in rows),
        open_critical=sum(row[3] for row in rows),
        first=min((row[4] for row in rows if row[4]), default=None),
        covered_until=min((source.at for source in heard), default=None),
        clock=its_clock,
    )


def _of_log(session: Session, project: Project, scope: scopes.Scope, is_expected: bool) -> list[str]:
    dated = select(func.count()).where(*scopes.issue_filter(session, project.id, scope), col(Issue.excluded).is_(None))
    if is_expected or not (count := session.exec(dated).one()):
        return []
    template = "This failure log takes the place of {count:,} dated defects in the forecast."
    if count >= DEFECTS_OF_A_HISTORY:
        template += " No go is given on it unless you give `accept_warnings`."
    return [Message("log-replaces-defects", template, count=count)]


def _foreign(session: Session, project: Project, families: set[str]) -> str | None:
    """Why a file looks like another project's, if it does."""
    present, coming = scopes.current(project.id), scopes.current(project.id, 1)
    known = set(session.exec(select(Issue.family).where(present).distinct()))
    theirs, ours = (sorted(names - {"", EVENTS}) for names in (families, known))
    if theirs and known and known.isdisjoint(theirs):
        held = f"this project's are of {listing(ours)}" if ours else "none of this project's are"
        return f"This looks like another project's file: its issues are of {listing(theirs)}, and {held}."
    is_new = col(Issue.number).not_in(select(Issue.number).where(present).correlate(None))
    sample = select(Issue.reference).where(
        coming, col(Issue.since) > project.generation, col(Issue.family).in_(families)
    )
    names = (
        set(session.exec(sample.where(col(Issue.reference) != "", is_new).limit(_KEYS_COMPARED))) if known else set()
    )
    staying = select(Issue.reference).where(
        present, coming, col(Issue.family).in_(families), col(Issue.reference).in_(names)
    )
    if names and 2 * len(set(session.exec(staying))) >= len(names):
        return (
            "Its issues have the same keys as stored ones, but other dates, so they would count twice. It may be "
            "another project's file, or be read in another time zone or date order."
        )
    return None
