"""A demand that defects are turning up more slowly than before."""

from typing import Literal

from srgm.release import wording
from srgm.release.criteria.base import PICKING_UP, Confidence, Criterion, OwnSeverity, odds, too_close, ungraded
from srgm.release.documents import CriterionResult
from srgm.release.gate_input import GateInput
from srgm.release.trend import trend_of
from srgm.severity import Severity


class FallingTrend(Criterion):
    """The failure rate is falling."""

    kind: Literal["falling-trend"] = "falling-trend"
    confidence: Confidence = 0.9
    min_severity: OwnSeverity = None

    @property
    def counted_severity(self) -> Severity | None:
        return self.min_severity

    def judge(self, case: GateInput) -> CriterionResult:
        rate = "failure rate" if self.min_severity in (None, "low") else f"rate of {wording.graded(case.min_severity)}"
        claim, problem = f"the {rate} is falling", case.shortage or ungraded(self.min_severity, case)
        sure = None if problem else trend_of(case.forecast).probability_falling
        if sure is None:
            status, reason = "unknown", problem
        elif sure >= self.confidence and case.recent.has_risen.item():
            status, reason = "unknown", too_close(claim, sure, PICKING_UP)
        else:
            status, reason = "met" if sure >= self.confidence else "not-met", odds(claim, sure, self.confidence)
        return CriterionResult(
            kind=self.kind,
            name=f"Chance that {claim}",
            min_severity=case.min_severity,
            status=status,
            comparison="at-least",
            limit=self.confidence,
            value=sure,
            probability=sure,
            confidence=self.confidence,
            reason=reason,
        )
