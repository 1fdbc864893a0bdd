"""The log of reopenings and regradings, which an issue's present dates and severity cannot show."""

from collections.abc import Iterable, Iterator
from typing import Any

from sqlalchemy import insert
from sqlmodel import Session

from srgm import clock
from srgm.store.tables.base import table_of
from srgm.store.tables.meeting import IssueChange

REOPENED, REGRADED, EXCLUDED, COUNTED = "reopened", "regraded", "excluded", "counted"

_INSERT = insert(table_of(IssueChange))


def record(session: Session, project_id: int, updates: Iterable[tuple[int, Any, Any]]) -> None:
    """Log updates to issues: each a number, then its `severity`, `fixed_at` and `excluded` before and after."""
    at = clock.now()
    rows = [
        {"project_id": project_id, "number": number, "at": at, "kind": kind, "before": was, "after": became}
        for number, before, after in updates
        for kind, was, became in _differences(before, after)
    ]
    if rows:
        session.connection().execute(_INSERT, rows)


def _differences(before: Any, after: Any) -> Iterator[tuple[str, str | None, str | None]]:
    if before.excluded is not None and after.excluded is not None:
        return
    if before.excluded != after.excluded:
        yield COUNTED if after.excluded is None else EXCLUDED, before.excluded, after.excluded
    if before.severity != after.severity:
        yield REGRADED, before.severity, after.severity
    if before.fixed_at is not None and after.fixed_at is None:
        yield REOPENED, None, None
