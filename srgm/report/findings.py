"""All that a release page or a report shows about one scope."""

from typing import Any

from pydantic import Field

from srgm.models import Comparison
from srgm.release import Assessment
from srgm.release.acceptance import Demonstration
from srgm.release.passfail import Growth
from srgm.schema import Document
from srgm.system import Steady, SystemReliability


class OptionalAnalyses(Document):
    """The analyses that only some releases have data for."""

    demonstration: Demonstration | None = None
    growth: Growth | None = None
    steady: Steady | None = None
    system: SystemReliability | None = None


class Findings(Assessment):
    """An assessment, with the analyses and notes that are shown beside it."""

    sections: OptionalAnalyses = OptionalAnalyses()
    comparison: Comparison | None = None
    data_notes: list[str] = Field(default_factory=list)
    scope: dict[str, Any] | None = None
    """What it is about: release, component, min_severity and as_of. Empty for a whole project."""
    chart_address: str | None = None
    """Where its charts can be downloaded, given their `name` and `format`."""
