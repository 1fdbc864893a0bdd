"""Stored results: a read finds or files its question, and a worker answers it."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

from pydantic_core import to_jsonable_python
from sqlalchemy import Row, bindparam, delete, func, insert, update
from sqlalchemy import select as select_columns
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.store import jobs, projects, scopes
from srgm.store.database import Database
from srgm.store.errors import BusyError
from srgm.store.scopes import Scope
from srgm.store.tables import Job, Project, ResultBody, StoredResult, table_of, unguessable
from srgm.version import VERSION

MAX_STORED_QUESTIONS = 500
"""Results kept for a project, beside its own and its unfinished releases'. The one asked for longest ago is dropped."""
MAX_WAITING = 50
"""Questions about one project that may wait for a worker at once."""

Status = Row[Any]
"""A StoredResult's row without its question and headline."""

_result, _body = table_of(StoredResult), table_of(ResultBody)
STATUS_COLUMNS = [column for column in _result.c if column.name not in ("query", "headline")]
_STATUS = select_columns(*STATUS_COLUMNS).where(
    _result.c.project_id == bindparam("project"), _result.c.key == bindparam("key")
)


@dataclass(frozen=True)
class Query:
    """What to compute, for which scope, with which JSON-safe options."""

    kind: Literal["assessment", "fits", "components"] = "assessment"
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

    @property
    def is_verdict(self) -> bool:
        """Whether it asks for the verdict as things stand, as a gate does."""
        return self.kind == "assessment" and self.scope.as_of is None and not self.options

    @cached_property
    def key(self) -> str:
        """The same for equal queries."""
        return hashlib.sha256(json.dumps(self.as_json(), sort_keys=True).encode()).hexdigest()[:32]


class NewResult(NamedTuple):
    """A result to store: its documents, and the values for the StoredResult columns of the same names."""

    documents: dict[str, Any]
    has_details: bool = True
    coverage: dict[str, Any] | None = None
    headline: dict[str, Any] | None = None
    valid_until: datetime | None = None
    release_key: str | None = None
    uses_other_releases: bool = False


def status(session: Session, project_id: int, query: Query) -> Row[Any] | None:
    """How fresh a query's result is, without the result itself."""
    return session.connection().execute(_STATUS, {"project": project_id, "key": query.key}).first()


def headlines(session: Session, project_ids: Any) -> Iterable[Row[Any]]:
    """The rows of the results that are standing or have a headline, in the projects that a query of ids picks."""
    listed = _result.c.standing | _result.c.headline.is_not(None)
    return session.connection().execute(select_columns(_result).where(_result.c.project_id.in_(project_ids), listed))


def documents(session: Session, stored_id: int, result_id: str | None) -> dict[str, Any] | None:
    """A result's documents by name, unless another result has taken its place."""
    body = select(ResultBody.documents).where(ResultBody.id == stored_id, ResultBody.result_id == result_id)
    return session.exec(body).first()  # type: ignore[return-value]


def has_result(stored: Row[Any] | StoredResult | None) -> bool:
    """Whether there is a result that this version of srgm computed."""
    return stored is not None and stored.result_id is not None and stored.computed_by == VERSION


def ask(database: Database, project_id: int, query: Query) -> None:
    """Have a query answered from the present data."""
    with database.read() as session:
        # Checked before the lock is taken, so that a flood of refused questions holds up no webhook.
        known = status(session, project_id, query)
        if known is None:
            scopes.check_exists(session, project_id, query.scope)
        if known is None or not known.standing:
            _refuse_if_busy(session, project_id, query)
    with projects.changing(database, project_id) as (session, project):
        stored = _find_or_add(session, project, query)
        stored.asked_at, stored.asked_version = now(), project.data_version
        priority = jobs.URGENT if query.is_verdict else jobs.ASKED
        jobs.request(session, jobs.COMPUTE, str(stored.id), project.id, priority=priority)
        _drop_oldest(session, project.id)


def set_standing(session: Session, project: Project, release: str | None, standing: bool) -> None:
    """Say whether a locked project's own assessment, or a release's, is kept fresh without being asked for."""
    stored = _find_or_add(session, project, Query(scope=Scope(release=release)))
    stored.standing = standing
    jobs.set_following(session, jobs.COMPUTE, str(stored.id), project.id, standing)


def renew_after_upgrade(session: Session) -> None:
    """Queue the standing results that another version of srgm computed."""
    outdated = col(StoredResult.computed_by).is_distinct_from(VERSION) & col(StoredResult.computed_at).is_not(None)
    jobs.resume_following(session, select(StoredResult.id).where(StoredResult.standing, outdated))
    session.exec(update(StoredResult).where(outdated).values(asked_version=-1))


def store(session: Session, project: Project, seen: StoredResult, version: int, at: datetime, new: NewResult) -> bool:
    """Replace a result in a locked project, and say whether that was done: one from newer data stays.

    `seen` is its row and `version` the project's as they were `at` the moment whose data were used.
    """
    stored = session.get(StoredResult, seen.id, populate_existing=True)
    if stored is None or stored.result_id != seen.result_id:
        return False
    columns = new._asdict()
    body = {"id": seen.id, "result_id": unguessable(), "documents": columns.pop("documents")}
    is_behind = project.data_version > version
    if is_behind and new.release_key is None and seen.release_key is not None:
        # It counts other releases' defects from now on, and changes to those were not marked on it.
        stored.changed_version = stored.invalidated_version = project.data_version
    stored.sqlmodel_update(columns)
    stored.result_id, stored.data_version = body["result_id"], version
    stored.computed_at, stored.computed_by = now(), VERSION
    stored.changed_defects -= seen.changed_defects
    is_changed = stored.changed_version > version or (is_behind and new.uses_other_releases)
    stored.changed_at = at if is_changed else None
    if is_changed:
        projects.renew_soon(session, project, [stored.id])
    session.connection().execute(delete(_body).where(_body.c.id == seen.id))
    session.connection().execute(insert(_body), body)
    session.flush()
    return True


def _find_or_add(session: Session, project: Project, query: Query) -> StoredResult:
    same = select(StoredResult).where(StoredResult.project_id == project.id, StoredResult.key == query.key)
    stored = session.exec(same).first()
    if stored is None:
        stored = StoredResult(project_id=project.id, key=query.key, query=query.as_json())
        session.add(stored)
        session.flush()
    return stored


def _refuse_if_busy(session: Session, project_id: int, query: Query) -> None:
    asked = [col(Job.project_id) == project_id, col(Job.kind) == jobs.COMPUTE, ~col(Job.follows_data)]
    # Verdicts have a queue of their own, so that other questions cannot keep a gate from its answer.
    asked.append((col(Job.priority) == jobs.URGENT) if query.is_verdict else (col(Job.priority) != jobs.URGENT))
    if session.exec(select(func.count()).where(*asked, col(Job.due_at).is_not(None))).one() >= MAX_WAITING:
        raise BusyError(f"{MAX_WAITING} other questions about this project are waiting. Ask again in a few seconds.")


def _drop_oldest(session: Session, project_id: int) -> None:
    passing = select(StoredResult.id).where(StoredResult.project_id == project_id, ~col(StoredResult.standing))
    for stored_id in session.exec(
        passing.order_by(col(StoredResult.asked_at).desc()).offset(MAX_STORED_QUESTIONS)
    ).all():
        session.exec(delete(StoredResult).where(col(StoredResult.id) == stored_id))
        jobs.remove(session, jobs.COMPUTE, str(stored_id))
