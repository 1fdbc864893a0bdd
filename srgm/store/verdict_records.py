"""Queries on the verdict history."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, cast

from sqlalchemy import ColumnElement
from sqlmodel import Session, col, select

from srgm.release.documents import Verdict
from srgm.store.batches import batches
from srgm.store.scopes import Scope
from srgm.store.tables.meeting import VerdictRecord


def of_scope(project_id: int, scope: Scope) -> list[ColumnElement[bool]]:
    """The conditions that pick the lines of exactly this scope, and none after its `as_of`."""
    conditions = [
        col(VerdictRecord.project_id) == project_id,
        col(VerdictRecord.release) == scope.release,
        col(VerdictRecord.component) == scope.component,
        col(VerdictRecord.min_severity) == scope.min_severity,
    ]
    return conditions if scope.as_of is None else [*conditions, col(VerdictRecord.at) <= scope.as_of]


def latest(session: Session, project_id: int, scope: Scope, by: datetime | None = None) -> VerdictRecord | None:
    """A scope's last line, or its last up to a moment."""
    conditions = [*of_scope(project_id, scope), *([col(VerdictRecord.at) <= by] if by else [])]
    return session.exec(
        select(VerdictRecord).where(*conditions).order_by(col(VerdictRecord.id).desc()).limit(1)
    ).first()


def verdict_by(session: Session, project_id: int, scope: Scope, by: datetime | None = None) -> Verdict | None:
    """The verdict of `latest`."""
    line = latest(session, project_id, scope, by)
    return cast(Verdict, line.verdict) if line else None


def figures_of(session: Session, lines: Sequence[VerdictRecord]) -> list[dict[str, Any]]:
    """Each line's figures, whether it holds them itself or repeats an earlier line's."""
    held = {line.id: line.figures for line in lines}
    for ids in batches(list({line.same_as for line in lines if line.same_as and line.same_as not in held})):
        earlier = select(VerdictRecord.id, VerdictRecord.figures).where(col(VerdictRecord.id).in_(ids))
        held |= {number: dict(figures or {}) for number, figures in session.exec(earlier)}
    return [held[line.same_as or line.id] or {} for line in lines]
