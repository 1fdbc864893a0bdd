"""The rules that say what counts as a defect and how severe it is, for a project or for one of its sources."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, Field
from sqlmodel import Session

from srgm.ingest.rules import Rules
from srgm.messages import Message, by_surface
from srgm.service import audit, sources
from srgm.service.access import Access
from srgm.store import issues, projects
from srgm.store.errors import ConflictError
from srgm.store.rulebook import rules_of
from srgm.store.tables import Project, Source

_CHANGED_MEANWHILE = Message(
    "rules-changed",
    "Someone changed these rules after you opened them, so nothing was saved. {cure}",
    cure=by_surface(
        "Get them again, and repeat your change.", page="Reload the page to see them, and repeat your change."
    ),
)


class Reclassified(BaseModel):
    """The effect of new rules."""

    reclassified: int = Field(description="How many stored items came out differently.")


@dataclass(frozen=True)
class RulesState:
    """The rules in force for a project or a source."""

    rules: Rules
    is_own: bool
    """False where a source follows its project, or a project the defaults."""
    revision: str
    """Changes whenever the rules do."""

    def check(self, revision: str | None) -> None:
        """Refuse a change that started from another revision."""
        if revision not in (None, self.revision):
            raise ConflictError(_CHANGED_MEANWHILE)


def state_of(access: Access, source_id: str | None = None) -> RulesState:
    """A source's own rules, else the project's, else the defaults."""
    with access.database.snapshot() as session:
        return _state(*owners(session, access, source_id))


def replace(
    access: Access, rules: Rules | None, source_id: str | None = None, revision: str | None = None
) -> Reclassified:
    """Replace the rules, or with None go back to the inherited ones, and reclassify what is stored."""
    with access.changing() as (session, project):
        source = None if source_id is None else sources.find(session, project, source_id)
        _state(project, source).check(revision)
        owner, after = source or project, None if rules is None else as_stored(rules)
        before, owner.rules = owner.rules, after if source else after or {}
        if before != owner.rules:
            name = source.name if source else None
            audit.record(session, access.actor, project, "rules.changed", name, before=before, after=owner.rules)
        if reclassified := issues.reclassify(session, project):
            projects.mark_changed(session, project)
    return Reclassified(reclassified=reclassified)


def owners(session: Session, access: Access, source_id: str | None) -> tuple[Project, Source | None]:
    """The project as it now stands, and its source of that id."""
    project = session.get(Project, access.project.id) or Project(**access.project.model_dump())
    return project, None if source_id is None else sources.find(session, project, source_id)


def as_stored(rules: Rules) -> dict[str, Any]:
    """Rules as JSON, without what they leave at its default."""
    return rules.model_dump(mode="json", exclude_defaults=True)


def _state(project: Project, source: Source | None) -> RulesState:
    rules, is_own = rules_of(project, source), source.rules is not None if source else bool(project.rules)
    revision = hashlib.sha256(json.dumps([as_stored(rules), is_own], sort_keys=True).encode()).hexdigest()[:16]
    return RulesState(rules, is_own, revision)
