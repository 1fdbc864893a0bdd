"""A demand that defects are turning up more slowly than before."""

from typing import Literal

from srgm.release.criteria.base import PICKING_UP, Confidence, Criterion, odds, too_close
from srgm.release.documents import CriterionResult
from srgm.release.gate_input import GateInput
from srgm.release.trend import trend_of

_CLAIM = "the failure rate is falling"


class FallingTrend(Criterion):
    """The failure rate is falling."""

    kind: Literal["falling-trend"] = "falling-trend"
    confidence: Confidence = 0.9

    def judge(self, case: GateInput) -> CriterionResult:
        sure = None if case.shortage else trend_of(case.forecast).probability_falling
        if sure is None:
            status, reason = "unknown", case.shortage
        elif sure >= self.confidence and case.recent.has_risen.item():
            status, reason = "unknown", too_close(_CLAIM, sure, PICKING_UP)
        else:
            status, reason = "met" if sure >= self.confidence else "not-met", odds(_CLAIM, sure, self.confidence)
        return CriterionResult(
            kind=self.kind,
            name="Chance that the failure rate is falling",
            status=status,
            comparison="at-least",
            limit=self.confidence,
            value=sure,
            probability=sure,
            confidence=self.confidence,
            reason=reason,
        )
