"""Scopes: the parts of a project that a forecast can be about."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, func
from sqlmodel import Session, col, select

from srgm.severity import Severity, at_least
from srgm.store.columns import has_name
from srgm.store.errors import NotFoundError
from srgm.store.tables import Fact, Issue, Release

_NAMES_LISTED = 10


@dataclass(frozen=True)
class Scope:
    """A project, narrowed by any of these."""

    release: str | None = None
    component: str | None = None
    min_severity: Severity | None = None
    as_of: datetime | None = None


def declared_release(session: Session, project_id: int, name: str | None) -> Release | None:
    """The release of that name, if the team has declared it."""
    if name is None:
        return None
    return session.exec(select(Release).where(Release.project_id == project_id, Release.name == name)).first()


def issue_filter(session: Session, project_id: int, scope: Scope) -> list[ColumnElement[bool]]:
    """The conditions that pick a scope's items, defects or not."""
    conditions = [col(Issue.project_id) == project_id]
    if scope.release is not None:
        conditions.append(_in_release(scope.release, declared_release(session, project_id, scope.release)))
    if scope.component is not None:
        conditions.append(has_name(Issue.components, scope.component))
    if scope.min_severity is not None:
        conditions.append(col(Issue.severity).in_(at_least(scope.min_severity)))
    if scope.as_of is not None:
        conditions.append(col(Issue.found_at) <= scope.as_of)
    return conditions


def release_names(session: Session, project_id: int) -> dict[str, int]:
    """Every release that is declared or named by the data, with how many defects name it."""
    declared = session.exec(select(Release.name).where(Release.project_id == project_id))
    return dict.fromkeys(declared, 0) | _names(session, project_id, Issue.releases, Fact.release)


def component_names(session: Session, project_id: int) -> dict[str, int]:
    """Every component that the data name, with how many defects name it."""
    return _names(session, project_id, Issue.components, Fact.component)


def check_exists(session: Session, project_id: int, scope: Scope) -> None:
    """Refuse a release or component that nothing names, since a misspelt one would look free of defects."""
    for field, name, known_names in (
        ("release", scope.release, release_names),
        ("component", scope.component, component_names),
    ):
        if name is not None and name not in (known := known_names(session, project_id)):
            listed = ", ".join(sorted(known)[:_NAMES_LISTED]) + (", ..." if len(known) > _NAMES_LISTED else "")
            hint = f"This project has: {listed}." if known else f"No defect in this project names a {field}."
            raise NotFoundError(f"There is no {field} {name!r}. {hint}", field=field)


def _in_release(name: str, declared: Release | None) -> ColumnElement[bool]:
    named = has_name(Issue.releases, name)
    if declared is None or declared.starts_at is None:
        return named
    by_date = (col(Issue.releases) == ()) & (col(Issue.found_at) >= declared.starts_at)
    return named | (by_date & (col(Issue.found_at) < declared.ends_at) if declared.ends_at else by_date)


def _names(session: Session, project_id: int, item_column: Any, fact_column: Any) -> dict[str, int]:
    defects = select(item_column, func.count()).where(Issue.project_id == project_id, col(Issue.excluded).is_(None))
    counts: Counter[str] = Counter()
    for names, count in session.exec(defects.group_by(item_column)):
        counts.update(dict.fromkeys(names, count))
    in_facts = select(fact_column).where(Fact.project_id == project_id, fact_column.is_not(None)).distinct()
    return dict.fromkeys(session.exec(in_facts), 0) | counts
