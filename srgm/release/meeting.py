"""The documents of a release meeting: waivers, lines of the verdict history, and what changed."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from srgm.release.documents import CriterionResult, Estimate, ListedDefect, Observed, Verdict
from srgm.severity import Severity

WaiverStatus = Literal["active", "revoked", "expired", "lapsed", "defect-gone"]
Cause = Literal["first", "verdict", "policy", "new-blocker", "source-silent", "above-forecast", "daily"]


class WaiverInfo(BaseModel):
    """A waiver, and whether it is still in force."""

    id: int
    defect: str
    title: str | None
    url: str | None
    severity: str = Field(description="The severity that was accepted. The waiver lapses if the defect's rises.")
    release: str | None
    reason: str
    waived_by: str
    waived_at: datetime
    expires_at: datetime | None
    status: WaiverStatus
    ended_at: datetime | None = Field(description="When it was revoked, expired or lapsed, where that is known.")
    revoked_by: str | None
    fixed_at: datetime | None = Field(description="When the defect was fixed; null while it is open.")


class VerdictFigures(BaseModel):
    """What a verdict rested on."""

    sentence: str
    criteria: list[CriterionResult]
    withheld: list[str]
    blockers: list[str] = Field(description="The references of the first 20.")
    blocker_count: int
    waived: list[str] = Field(description="The references of the waived defects.")
    observed: Observed
    end_date: datetime | None = Field(description="The date that the data reached to.")
    horizon: float
    unit: str
    new_defects: Estimate | None
    escapes: Estimate | None = Field(description="Reported so far and still to come, in `escape_days` after shipping.")
    escape_days: float | None
    escape_limit: float | None = None
    policy: dict[str, Any]
    srgm_version: str


class HistoryLine(VerdictFigures):
    """A scope's verdict at one moment."""

    id: int
    at: datetime
    release: str | None
    component: str | None
    min_severity: Severity | None
    cause: Cause = Field(description="Why the line was written.")
    verdict: Verdict
    previous_verdict: Verdict | None
    data_version: int


class RegradedDefect(ListedDefect):
    """A defect whose severity has changed."""

    previous_severity: str


class MovedDefects(BaseModel):
    """The defects that moved, the most severe first. Each list holds at most 100."""

    counts: dict[str, int] = Field(description="The full length of each list.")
    found: list[ListedDefect]
    fixed: list[ListedDefect]
    reopened: list[ListedDefect]
    regraded: list[RegradedDefect]
    counted: list[ListedDefect] = Field(description="Older issues that have come to count as defects.")
    excluded: list[ListedDefect] = Field(description="Those that no longer count as defects.")


class CriterionChange(BaseModel):
    """How one criterion moved. `before` is null for a new one, and `after` for one that was dropped."""

    name: str
    before: CriterionResult | None
    after: CriterionResult | None


class PolicyChange(BaseModel):
    """A change to the policy that applies to the scope."""

    at: datetime
    before: dict[str, Any]
    after: dict[str, Any]


class WaiverEvent(BaseModel):
    """A waiver that began or ended."""

    at: datetime
    event: Literal["granted", "revoked", "expired", "lapsed"]
    waiver: WaiverInfo


class Changes(MovedDefects):
    """What moved in a scope, and why."""

    since: datetime
    until: datetime
    decision_id: int | None = Field(description="The decision that it is counted from, if any.")
    pending: bool = Field(description="A verdict is still being computed, so ask again. The lists are complete.")
    verdict: Verdict | None
    previous_verdict: Verdict | None
    baseline: Literal["decision", "history", "recomputed"] | None = Field(
        description="Where the earlier verdict is from. Before the history begins, it is recomputed by today's policy."
    )
    baseline_at: datetime | None
    criteria: list[CriterionChange]
    verdict_changes: list[HistoryLine] = Field(description="Oldest first, as are the next two.")
    policy_changes: list[PolicyChange]
    waiver_changes: list[WaiverEvent]
