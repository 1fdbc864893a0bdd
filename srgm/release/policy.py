"""The conditions for release."""

from typing import Any, Self

from pydantic import Field

from srgm.release.criteria import AnyCriterion
from srgm.release.criteria.base import Count
from srgm.release.criteria.counts import OpenAndNewDefects
from srgm.release.criteria.escapes import EscapedDefects
from srgm.release.criteria.open_defects import OpenDefects
from srgm.release.evidence import ESCAPE_DAYS, Evidence, ModelName, Positive
from srgm.schema import Setting
from srgm.severity import Severity

MAX_CRITERIA = 12
"""Criteria in one policy."""

_NO_OPEN_CRITICAL = OpenDefects(at_most=0, min_severity="critical", if_unrecorded="assume-none")
_DEFAULT_CRITERIA: list[AnyCriterion] = [
    _NO_OPEN_CRITICAL,
    OpenAndNewDefects(at_most_share=0.1, if_unrecorded="assume-none"),
]
RELEASE_CRITERIA: list[AnyCriterion] = [_NO_OPEN_CRITICAL, EscapedDefects(times_usual=1.5, plus=5)]
"""The default for a release with a ship date and earlier releases."""


class Policy(Setting):
    """What must hold for a go. `Policy()` is the default policy."""

    criteria: list[AnyCriterion] = Field(default=_DEFAULT_CRITERIA, min_length=1, max_length=MAX_CRITERIA)
    """All of them must be met. Left out, they are the default ones, which limit escapes where ship dates allow."""
    min_severity: Severity = "low"
    """The least severity that the forecast criteria count, unless they set their own."""
    min_defects: Count = 10
    """With fewer defects found than this, there is too little data for a go."""
    max_silence_days: float = Field(default=14, gt=0, le=36_500)
    """Go is withheld once a source has not been heard from for this long."""
    life: Positive | None = None
    """How long the software stays in use, in days or in the test clock's unit. Residual defects are counted for it."""
    model: ModelName | None = None
    """Judge by this growth model alone, as some standards require. By default all of them are combined."""

    @property
    def is_default(self) -> bool:
        """Whether the criteria are the default ones."""
        stated = [each.model_dump() for each in self.criteria]
        return any(stated == [each.model_dump() for each in usual] for usual in (_DEFAULT_CRITERIA, RELEASE_CRITERIA))

    @property
    def states_criteria(self) -> bool:
        """Whether the criteria were written down. If not, the default ones follow the evidence."""
        return "criteria" in self.model_fields_set

    def applied_to(self, evidence: Evidence) -> Self:
        """The policy with the criteria that hold for this evidence."""
        release = evidence.release_forecast
        return self.for_release() if release is not None and release.last_escapes(ESCAPE_DAYS) else self

    def for_release(self) -> Self:
        """The policy as it holds for a release with a ship date and earlier releases."""
        # A named model says nothing of escapes, so its policy keeps the criteria that it can judge.
        return self if self.states_criteria or self.model else self.model_copy(update={"criteria": RELEASE_CRITERIA})

    def as_stored(self) -> dict[str, Any]:
        """The policy as JSON. Criteria that were left out stay out, so that they keep following the evidence."""
        return self.model_dump(mode="json", exclude=None if self.states_criteria else {"criteria"})
