"""The audit trail: who changed what, with the values before and after. Entries are only ever added."""

from typing import Any

from pydantic_core import to_jsonable_python
from sqlmodel import Session

from srgm.service.access import Actor
from srgm.store.tables import AuditEntry, Project


def record(
    session: Session,
    actor: Actor,
    project: Project | None,
    action: str,
    subject: str | None = None,
    *,
    before: Any = None,
    after: Any = None,
) -> None:
    """Add an entry in the transaction that makes the change. `action` is like "policy.changed". Never pass a secret."""
    session.add(
        AuditEntry(
            project_id=project.id if project else None,
            actor=actor.name,
            token_id=actor.token_id,
            action=action,
            subject=subject,
            before=to_jsonable_python(before),
            after=to_jsonable_python(after),
        )
    )
