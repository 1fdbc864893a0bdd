"""Evidence other than issues. Each kind has its own payload; a key makes sending it again harmless."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from sqlalchemy import insert
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.store.batches import batches
from srgm.store.tables import Fact, Project, table_of

EFFORT = "effort"
FAILURE = "failure"
FAILURE_LOG = "failure-log"
TEST_TIME = "test-time"
STAGE = "stage"


class NewFact(NamedTuple):
    """A fact to store. It replaces the one of the same kind and key."""

    kind: str
    key: str
    payload: dict[str, Any]
    release: str | None = None
    component: str | None = None


def put(session: Session, project: Project, new_facts: Iterable[NewFact]) -> int:
    """Store facts in a locked project, and say how many were new or different."""
    latest = {(fact.kind, fact.key): fact for fact in new_facts}
    changed = 0
    for kind in sorted({kind for kind, _ in latest}):
        for keys in batches([key for its_kind, key in latest if its_kind == kind]):
            stored = {
                fact.key: fact for fact in session.exec(_of_kind(project.id, kind).where(col(Fact.key).in_(keys)))
            }
            added = []
            for fact in (latest[kind, key] for key in keys):
                old = stored.get(fact.key)
                if old is None:
                    added.append({**fact._asdict(), "project_id": project.id, "recorded_at": now()})
                elif (old.payload, old.release, old.component) != (fact.payload, fact.release, fact.component):
                    old.payload, old.release, old.component = fact.payload, fact.release, fact.component
                    changed += 1
            if added:
                session.connection().execute(insert(table_of(Fact)), added)
            changed += len(added)
    return changed


def get(session: Session, project_id: int, kind: str, key: str) -> Fact | None:
    """One fact, if it is stored."""
    return session.exec(_of_kind(project_id, kind).where(Fact.key == key)).first()


def of_kind(session: Session, project_id: int, *kinds: str) -> list[Fact]:
    """A project's facts of these kinds, in the order they first arrived."""
    return list(session.exec(_of_kind(project_id, *kinds).order_by(col(Fact.id))))


def key_of(*parts: str | None) -> str:
    """One short key for a fact that several names identify together."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def _of_kind(project_id: int, *kinds: str) -> Any:
    return select(Fact).where(Fact.project_id == project_id, col(Fact.kind).in_(kinds))
