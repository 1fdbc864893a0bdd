"""The rules that say what counts as a defect in a project, and how severe it is."""

from pydantic import BaseModel, Field

from srgm.ingest.rules import Rules
from srgm.service import audit
from srgm.service.access import Access
from srgm.store import issues, projects


class Reclassified(BaseModel):
    """The effect of new rules."""

    reclassified: int = Field(description="How many stored items came out differently.")


def get(access: Access) -> Rules:
    """The rules for files, events, and sources that have none of their own."""
    return issues.rules_of(access.project, None)


def replace(access: Access, rules: Rules) -> Reclassified:
    """Replace those rules, and reclassify what is stored."""
    with access.changing() as (session, project):
        before, project.rules = project.rules, rules.model_dump(mode="json", exclude_defaults=True)
        audit.record(session, access.actor, project, "rules.changed", before=before, after=project.rules)
        if reclassified := issues.reclassify(session, project):
            projects.mark_changed(session, project)
    return Reclassified(reclassified=reclassified)
