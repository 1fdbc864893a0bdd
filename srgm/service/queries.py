"""The query parameters that choose a scope and a question."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from srgm.release import Question
from srgm.service.fields import Body, Moment, Name
from srgm.severity import Severity
from srgm.store.scopes import Scope
from srgm.store.stored_results import Query

_DATE_LENGTH = len("2026-03-01")


def _end_of_day(value: Any) -> Any:
    return f"{value}T23:59:59.999999" if isinstance(value, str) and len(value) == _DATE_LENGTH else value


class ScopeParameters(Body):
    """Narrows a project to a scope."""

    release: Name | None = Field(default=None, description="Only the defects of this release.")
    component: Name | None = Field(default=None, description="Only the defects of this component.")
    min_severity: Severity | None = Field(default=None, description="Only the defects at least this severe.")
    as_of: Annotated[Moment | None, BeforeValidator(_end_of_day)] = Field(
        default=None, description="Only what was found and fixed by this time, or by the end of this day in UTC."
    )

    def scope(self) -> Scope:
        """The scope these name."""
        return Scope(self.release, self.component, self.min_severity, self.as_of)

    def options(self) -> dict[str, Any]:
        """The fields that a subclass adds, where they differ from their defaults."""
        return self.model_dump(mode="json", exclude_defaults=True, exclude=set(ScopeParameters.model_fields))


class AssessmentParameters(Question, ScopeParameters):
    """A scope, and what to ask about it."""

    def query(self) -> Query:
        """The stored result that these name."""
        return Query("assessment", self.scope(), self.options())
