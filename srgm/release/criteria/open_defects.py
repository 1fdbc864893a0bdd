"""A limit on the defects that are found and not yet fixed."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import pdtr

from srgm.release import wording
from srgm.release.criteria.base import Count, Criterion
from srgm.release.documents import CriterionResult
from srgm.release.evidence import Evidence
from srgm.release.gate_input import Flags, GateInput, SimulatedTesting
from srgm.severity import DEFAULT_SEVERITY, Severity, at_least

IfUnrecorded = Annotated[
    Literal["withhold", "assume-none"],
    Field(description="When the data cannot tell what is open: withhold go, or assume that nothing is, and say so."),
]

NO_FIXES = "The data do not record fixes"
ASSUMED_FIXED = f"{NO_FIXES}, so every defect found is assumed to be fixed."
SUPPLY_FIXES = f'{NO_FIXES}, so open defects are unknown. Supply them, or set if_unrecorded to "assume-none".'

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
        evidence = case.evidence
        count = evidence.count_open(self.min_severity)
        assumes = self.if_unrecorded == "assume-none"
        if count is not None and count > self.at_most:
            return self._result("not-met", count, self._tally(count))
        if evidence.hides(self.min_severity):
            reason = f"The severity filter hides open defects below {evidence.min_severity}. Remove the filter."
            return self._result("unknown", None, reason)
        if count is None:
            if assumes:
                return self._result("met", None, f"No {self._noun(1)} is known to be open.", ASSUMED_FIXED)
            return self._result("unknown", None, SUPPLY_FIXES)
        if self._could_hide_among_ungraded(evidence):
            if assumes:
                assumption = f"{_NO_SEVERITIES}, so none of the open ones is counted as a {self._noun(1)}."
                return self._result("met", count, f"No {self._noun(1)} is known to be open.", assumption)
            reason = f'{_NO_SEVERITIES}. Grade the open defects, or set if_unrecorded to "assume-none".'
            return self._result("unknown", None, reason)
        return self._result("met", count, self._tally(count))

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
        newer_severe = newer.clip(0, futures.found) * severe / case.history.failures
        return (room >= 0) & (rng.random((len(left), 1)) <= pdtr(room.clip(0), newer_severe))

    def _could_hide_among_ungraded(self, evidence: Evidence) -> bool:
        """Whether the limit is kept only because every defect has the severity given to those that have none."""
        counts = evidence.open_by_severity or {}
        seen = {*(evidence.history.severities or ()), *(severity for severity in counts if counts[severity])}
        return seen <= {DEFAULT_SEVERITY} and sum(counts.values()) > self.at_most

    def _noun(self, count: int) -> str:
        grade = {"low": "", "critical": "critical "}.get(self.min_severity, f"{self.min_severity}-or-worse ")
        return f"{grade}defect" if count == 1 else f"{grade}defects"

    def _tally(self, count: int) -> str:
        state = f"{count:,} {self._noun(count)} {'is' if count == 1 else 'are'}" if count else f"No {self._noun(1)} is"
        return f"{state} open, and the policy allows {wording.exact(self.at_most) if self.at_most else 'none'}."

    def _result(
        self, status: Literal["met", "not-met", "unknown"], count: int | None, reason: str, assumed: str | None = None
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
        )
