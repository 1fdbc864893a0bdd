"""A limit on the defects that are found and not yet fixed."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import pdtr

from srgm.messages import Message
from srgm.release import wording
from srgm.release.criteria.base import Count, Criterion
from srgm.release.documents import CriterionResult
from srgm.release.gate_input import Flags, GateInput, SimulatedTesting
from srgm.severity import Severity, at_least

IfUnrecorded = Annotated[
    Literal["withhold", "assume-none"],
    Field(description="When the data cannot tell what is open: withhold go, or assume that nothing is, and say so."),
]

NO_FIXES = "The data do not record fixes"
ASSUMED_FIXED = f"{NO_FIXES}, so every defect found is assumed to be fixed."
SUPPLY_FIXES = Message(
    "no-fixes", NO_FIXES + ", so open defects are unknown. Supply them, or judge with `if_unrecorded=assume-none`."
)

_NO_SEVERITIES = "The data do not tell severities apart"
_SEED = 4


class OpenDefects(Criterion):
    """At most so many open defects of a severity or above."""

    kind: Literal["open-defects"] = "open-defects"
    at_most: Count
    min_severity: Severity = "low"
    """The least severity that counts."""
    if_unrecorded: IfUnrecorded = "withhold"

    def judge(self, case: GateInput) -> CriterionResult:
        evidence, assumes = case.evidence, self.if_unrecorded == "assume-none"
        count = evidence.count_open(self.min_severity)
        is_hidden = evidence.hides(self.min_severity)
        # Defects without a severity count as medium, so a limit on worse ones could be kept for that reason alone.
        is_blind = evidence.is_ungraded and self.min_severity in at_least("high")
        if count is not None and count > self.at_most:
            return self.recounted(count, headroom=0 if is_hidden or (is_blind and not assumes) else None)
        if is_hidden:
            template = "The severity filter hides open defects below {severity}. Remove the filter."
            return self._result("unknown", None, Message("filter-hides-open", template, severity=evidence.min_severity))
        none_known = Message("none-known-open", "No {defect} is known to be open.", defect=self._noun(1))
        if count is None:
            return self._result("met", None, none_known, ASSUMED_FIXED) if assumes else self._unknown(SUPPLY_FIXES)
        if is_blind and (evidence.count_open("low") or 0) > self.at_most:
            if assumes:
                assumption = f"{_NO_SEVERITIES}, so none of the open ones is counted as a {self._noun(1)}."
                return self._result("met", count, none_known, assumption, headroom=None)
            cure = ". Grade the open defects, or judge with `if_unrecorded=assume-none`."
            return self._unknown(Message("no-severities", _NO_SEVERITIES + cure))
        return self.recounted(count, headroom=0 if is_blind and not assumes else None)

    def recounted(self, count: int, headroom: int | None = None) -> CriterionResult:
        """The result for an exact count of the open defects. No `headroom` means that the count alone decides."""
        state = f"{count:,} {self._noun(count)} {'is' if count == 1 else 'are'}" if count else f"No {self._noun(1)} is"
        is_met = count <= self.at_most
        reason = Message(
            "few-enough-open" if is_met else "too-many-open",
            "{state} open, and the policy allows {allowed}.",
            state=state,
            count=count,
            allowed=wording.exact(self.at_most) if self.at_most else "none",
        )
        return self._result("met" if is_met else "not-met", count, reason, headroom=headroom)

    def passes(self, futures: SimulatedTesting) -> Flags | None:
        case = futures.case
        if futures.open is None or futures.still_open is None or self.min_severity not in at_least(case.min_severity):
            return None
        if self.min_severity == case.min_severity:
            return futures.open <= self.at_most
        # The backlog is forecast for all severities together, so the severe part is thinned out of it.
        rng = np.random.default_rng(_SEED)
        left = np.full(len(futures.open), case.evidence.count_open(self.min_severity))
        before = np.hstack([np.ones((len(left), 1)), futures.still_open[:, :-1]])
        stays = np.divide(futures.still_open, before, out=np.zeros_like(before), where=before > 0).clip(0, 1)
        room = np.empty_like(futures.open)
        for column in range(room.shape[1]):
            left = rng.binomial(left, stays[:, column])
            room[:, column] = self.at_most - left
        newer = futures.open - (case.evidence.count_open(case.min_severity) or 0) * futures.still_open
        severe = sum(severity in at_least(self.min_severity) for severity in case.history.severities or ())
        newer_severe = newer.clip(0, futures.found) * severe / max(case.history.failures, 1)
        return (room >= 0) & (rng.random((len(left), 1)) <= pdtr(room.clip(0), newer_severe))

    def _noun(self, count: int) -> str:
        return wording.graded(self.min_severity, "defect" if count == 1 else "defects")

    def _unknown(self, reason: str) -> CriterionResult:
        return self._result("unknown", None, reason)

    def _result(
        self,
        status: Literal["met", "not-met", "unknown"],
        count: int | None,
        reason: str,
        assumed: str | None = None,
        headroom: int | None = 0,
    ) -> CriterionResult:
        return CriterionResult(
            kind=self.kind,
            name=f"Open {self._noun(2)}",
            status=status,
            comparison="at-most",
            limit=self.at_most,
            value=count,
            probability=None if status == "unknown" or assumed else float(status == "met"),
            reason=reason,
            assumption=assumed,
            min_severity=self.min_severity,
            open_defects=count,
            headroom=headroom,
        )
