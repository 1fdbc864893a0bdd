"""The audit trail: who changed what, with the values before and after. Entries are only ever added."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field
from pydantic_core import to_jsonable_python
from sqlalchemy import func
from sqlmodel import Session, col, select

from srgm.service.access import Access, Actor, require, require_site_admin
from srgm.store.database import Database
from srgm.store.tables import AuditEntry, Project


class AuditEntryInfo(BaseModel):
    """One change."""

    id: int
    at: datetime
    actor: str
    person_id: int | None
    token_id: int | None
    project: str | None = Field(description="Null for a change to all projects, or to an account.")
    action: str = Field(examples=["policy.changed"])
    subject: str | None = Field(description="The release, source, defect, person or token that it is about.")
    before: Any
    after: Any


class AuditTrail(BaseModel):
    """Changes, newest first."""

    total: int
    items: list[AuditEntryInfo]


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
            project_slug=project.slug if project else None,
            actor=actor.name,
            person_id=actor.person_id,
            token_id=actor.token_id,
            action=action,
            subject=subject,
            before=to_jsonable_python(before, inf_nan_mode="null"),
            after=to_jsonable_python(after, inf_nan_mode="null"),
        )
    )


def of_project(access: Access, limit: int, offset: int = 0) -> AuditTrail:
    """The changes to one project, for its admins."""
    require(access.actor.role_in(access.project.id), "admin")
    return _page(access.database, limit, offset, AuditEntry.project_id == access.project.id)


def of_site(database: Database, actor: Actor, limit: int, offset: int = 0) -> AuditTrail:
    """Every change, with those to accounts and to deleted projects."""
    require_site_admin(actor)
    return _page(database, limit, offset)


def _page(database: Database, limit: int, offset: int, *among: Any) -> AuditTrail:
    newest_first = select(AuditEntry).where(*among).order_by(col(AuditEntry.id).desc())
    with database.snapshot() as session:
        total = session.exec(select(func.count()).select_from(AuditEntry).where(*among)).one()
        entries = session.exec(newest_first.limit(limit).offset(offset))
        items = [AuditEntryInfo(**entry.model_dump(), project=entry.project_slug) for entry in entries]
    return AuditTrail(total=total, items=items)
