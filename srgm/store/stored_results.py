"""Views: the questions asked of a project. A read finds or files its question, and a worker answers it."""

import hashlib
import json
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, Self

from pydantic_core import to_jsonable_python
from sqlalchemy import Row, bindparam, delete, func, update
from sqlalchemy import select as select_columns
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.store import jobs, projects, scopes
from srgm.store.database import Database
from srgm.store.errors import BusyError
from srgm.store.scopes import Scope
from srgm.store.tables import Job, Project, StoredResult, table_of, unguessable

MAX_VIEWS = 500
"""Kept for each project, beside the standing ones. Past that, the one asked for longest ago is dropped."""
MAX_WAITING = 50
"""Of those, how many may wait for a worker at once."""

_view = table_of(StoredResult)
STATUS_COLUMNS = [column for column in _view.c if column.name not in ("query", "result")]
_STATUS = select_columns(*STATUS_COLUMNS).where(
    _view.c.project_id == bindparam("project"), _view.c.key == bindparam("key")
)


@dataclass(frozen=True)
class Query:
    """What to compute, for which scope, with which JSON-safe options."""

    kind: Literal["assessment", "fits"] = "assessment"
    scope: Scope = field(default_factory=Scope)
    options: dict[str, Any] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        """Only what differs from the defaults, so that adding an option changes no stored key."""
        scope = {name: value for name, value in vars(self.scope).items() if value is not None}
        return to_jsonable_python({"kind": self.kind, "scope": scope, "options": self.options})

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        """The reverse of `as_json`."""
        scope = dict(stored["scope"])
        if "as_of" in scope:
            scope["as_of"] = datetime.fromisoformat(scope["as_of"])
        return cls(stored["kind"], Scope(**scope), stored["options"])

    @cached_property
    def key(self) -> str:
        """The same for equal queries."""
        return hashlib.sha256(json.dumps(self.as_json(), sort_keys=True).encode()).hexdigest()[:32]


def status(session: Session, project_id: int, query: Query) -> Row[Any] | None:
    """A view's columns, without its bulky result."""
    return session.connection().execute(_STATUS, {"project": project_id, "key": query.key}).first()


def needs_asking(project: Project, view: Row[Any] | None) -> bool:
    """Whether no fresh result will come unless one is asked for."""
    if view is None:
        return True
    follows_by_itself = view.standing and view.result_id is not None
    return not follows_by_itself and max(view.data_version, view.asked_version) < project.data_version


def ask(database: Database, project_id: int, query: Query) -> None:
    """Have a query answered from the present data."""
    with database.read() as session:
        # Checked before the lock is taken, so that a flood of refused questions holds up no webhook.
        known = status(session, project_id, query)
        if known is None:
            scopes.check_exists(session, project_id, query.scope)
        if known is None or not known.standing:
            _refuse_if_busy(session, project_id)
    with projects.changing(database, project_id) as (session, project):
        if needs_asking(project, status(session, project_id, query)):
            view = _find_or_add(session, project, query)
            view.asked_at, view.asked_version = now(), project.data_version
            jobs.request(session, jobs.COMPUTE, str(view.id), project.id)
            _drop_oldest(session, project.id)


def set_standing(session: Session, project: Project, release: str | None, standing: bool) -> None:
    """Say whether a locked project's own assessment, or a release's, is kept fresh without being asked for."""
    view = _find_or_add(session, project, Query(scope=Scope(release=release)))
    view.standing = standing
    jobs.set_following(session, jobs.COMPUTE, str(view.id), project.id, standing)


def store_result(
    session: Session, view_id: int, data_version: int, result: dict[str, Any], listening: dict[str, Any] | None
) -> None:
    """Replace a view's result, unless it already has one from data as new."""
    older = (col(StoredResult.id) == view_id) & (col(StoredResult.data_version) < data_version)
    values = {"result": result, "listening": listening, "result_id": unguessable(), "computed_at": now()}
    session.exec(update(StoredResult).where(older).values(data_version=data_version, **values))


def _find_or_add(session: Session, project: Project, query: Query) -> StoredResult:
    view = session.exec(
        select(StoredResult).where(StoredResult.project_id == project.id, StoredResult.key == query.key)
    ).first()
    if view is None:
        view = StoredResult(project_id=project.id, key=query.key, query=query.as_json())
        session.add(view)
        session.flush()
    return view


def _refuse_if_busy(session: Session, project_id: int) -> None:
    asked = (col(Job.project_id) == project_id) & (col(Job.kind) == jobs.COMPUTE) & ~col(Job.follows_data)
    if session.exec(select(func.count()).where(asked, col(Job.due_at).is_not(None))).one() >= MAX_WAITING:
        raise BusyError(f"{MAX_WAITING} other questions about this project are waiting. Ask again in a few seconds.")


def _drop_oldest(session: Session, project_id: int) -> None:
    passing = select(StoredResult.id).where(StoredResult.project_id == project_id, ~col(StoredResult.standing))
    for view_id in session.exec(passing.order_by(col(StoredResult.asked_at).desc()).offset(MAX_VIEWS)).all():
        session.exec(delete(StoredResult).where(col(StoredResult.id) == view_id))
        jobs.remove(session, jobs.COMPUTE, str(view_id))
