"""Scopes: the parts of a project that a forecast can be about. Names are compared in any case."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, bindparam, func
from sqlmodel import Session, col, select

from srgm.ingest.observation import ResolvedScope
from srgm.severity import Severity, at_least
from srgm.store.errors import NotFoundError
from srgm.store.tables import Project, Release, table_of
from srgm.store.tables.evidence import EvidenceRecord, Issue

_NAMES_LISTED = 10

_release = table_of(Release)
_GATHERING = _release.select().where(
    _release.c.project_id == bindparam("project"),
    _release.c.includes.is_not(None) | _release.c.starts_at.is_not(None) | _release.c.ships_at.is_not(None),
)


@dataclass(frozen=True)
class Scope:
    """A project, narrowed by any of these."""

    release: str | None = None
    component: str | None = None
    min_severity: Severity | None = None
    as_of: datetime | None = None


def current(project_id: int, ahead: int = 0) -> ColumnElement[bool]:
    """The condition that picks a project's issues as they now stand, or `ahead` by its large change."""
    generation = (
        select(col(Project.generation) + ahead).where(Project.id == project_id).correlate(None).scalar_subquery()
    )
    return (col(Issue.project_id) == project_id) & (col(Issue.since) <= generation) & (col(Issue.until) > generation)


def declared_release(session: Session, project_id: int, name: str | None) -> Release | None:
    """The release of that name, if the team has declared it. The very spelling goes before another case."""
    if name is None:
        return None
    own = select(Release).where(Release.project_id == project_id)
    if release := session.exec(own.where(Release.name == name)).first():
        return release
    names = session.exec(select(Release.name).where(Release.project_id == project_id).order_by(col(Release.id))).all()
    spelt = next((other for other in names if other.casefold() == name.casefold()), None)
    return None if spelt is None else session.exec(own.where(Release.name == spelt)).first()


def part_of(session: Session, project_id: int, scope: Scope) -> ResolvedScope:
    """A scope with what is declared of its release."""
    release = declared_release(session, project_id, scope.release)
    if release is None:
        return ResolvedScope(**vars(scope))
    versioned = select(Issue.number).where(
        current(project_id), col(Issue.excluded).is_(None), col(Issue.releases) != ()
    )
    return ResolvedScope(
        **vars(scope),
        includes=[release.name, *(release.includes or ())],
        starts_at=release.starts_at,
        ends_at=release.ends_at,
        is_whole_product=release.ships_at is not None and session.exec(versioned.limit(1)).first() is None,
    )


def issue_filter(session: Session, project_id: int, scope: Scope) -> list[ColumnElement[bool]]:
    """The conditions that pick a scope's issues, defects or not."""
    return part_filter(session, project_id, part_of(session, project_id, scope))


def part_filter(session: Session, project_id: int, part: ResolvedScope) -> list[ColumnElement[bool]]:
    """As `issue_filter`, for a scope that `part_of` has resolved."""

    def naming(column: Any, holds: Callable[[Sequence[str]], bool]) -> Any:
        # The names are matched here, since the two databases fold case differently.
        stored = session.exec(select(column).where(current(project_id)).distinct())
        return column.in_([names for names in stored if holds(names)])

    conditions = [current(project_id)]
    if part.release is not None:
        named, unnamed = naming(Issue.releases, part.names_release), col(Issue.releases) == ()
        if part.starts_at is not None:
            unnamed &= col(Issue.found_at) >= part.starts_at
            named |= unnamed & (col(Issue.found_at) < part.ends_at) if part.ends_at else unnamed
        elif part.is_whole_product:
            named |= unnamed
        conditions.append(named)
    if part.component is not None:
        conditions.append(naming(Issue.components, part.names_component))
    if part.min_severity is not None:
        conditions.append(col(Issue.severity).in_(at_least(part.min_severity)))
    if part.as_of is not None:
        conditions.append(col(Issue.found_at) <= part.as_of)
    return conditions


def releases_holding(session: Session, project_id: int, defects: Sequence[tuple[Sequence[str], datetime]]) -> set[str]:
    """The case-folded names of the releases that may hold some defects, each given by its releases and its date."""
    holding = {name.casefold() for names, _ in defects for name in names}
    for each in session.connection().execute(_GATHERING, {"project": project_id}):
        part = ResolvedScope(each.name, each.includes or (), each.starts_at, each.ends_at, each.ships_at is not None)
        if any(part.in_release(names, found_at) for names, found_at in defects):
            holding.add(each.name.casefold())
    return holding


def release_names(session: Session, project_id: int) -> dict[str, int]:
    """Every release that is declared or named by the data, with how many defects name it."""
    declared = session.exec(select(Release.name).where(Release.project_id == project_id)).all()
    return _names(session, project_id, Issue.releases, EvidenceRecord.release, declared)


def component_names(session: Session, project_id: int) -> dict[str, int]:
    """Every component that the data name, with how many defects name it."""
    return _names(session, project_id, Issue.components, EvidenceRecord.component, ())


def check_exists(session: Session, project_id: int, scope: Scope) -> None:
    """Refuse a release or component that nothing names, since a misspelt one would look free of defects."""
    for field, name, known_names in (
        ("release", scope.release, release_names),
        ("component", scope.component, component_names),
    ):
        if name is not None and name.casefold() not in map(str.casefold, known := known_names(session, project_id)):
            listed = ", ".join(sorted(known)[:_NAMES_LISTED]) + (", ..." if len(known) > _NAMES_LISTED else "")
            hint = f"This project has: {listed}." if known else f"No defect in this project names a {field}."
            raise NotFoundError(f"There is no {field} {name!r}. {hint}", field=field)


def _names(
    session: Session, project_id: int, issue_column: Any, record_column: Any, declared: Iterable[str]
) -> dict[str, int]:
    """Each name once, in its declared spelling or else its commonest."""
    defects = select(issue_column, func.count()).where(current(project_id), col(Issue.excluded).is_(None))
    spellings: Counter[str] = Counter()
    counts: Counter[str] = Counter()
    for names, count in session.exec(defects.group_by(issue_column)):
        spellings.update(dict.fromkeys(names, count))
        counts.update(dict.fromkeys(map(str.casefold, names), count))
    in_records = select(record_column).where(EvidenceRecord.project_id == project_id, record_column.is_not(None))
    commonest = sorted(spellings, key=lambda name: (-spellings[name], name))
    chosen = {name.casefold(): name for name in reversed([*declared, *commonest, *session.exec(in_records.distinct())])}
    return {name: counts[name.casefold()] for name in (*declared, *reversed(chosen.values()))}
