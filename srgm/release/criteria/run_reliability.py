"""A demand on the chance that one run passes."""

from bisect import bisect_left
from typing import Any, ClassVar, Literal

from pydantic import Field

from srgm.messages import Message, joined
from srgm.release import wording
from srgm.release.acceptance.bounds import binomial_limits
from srgm.release.acceptance.schema import Reliability, near_one
from srgm.release.criteria.base import Criterion
from srgm.release.documents import CriterionResult
from srgm.release.gate_input import GateInput
from srgm.release.passfail import nelson


class RunReliability(Criterion):
    """The latest stage of test runs shows this reliability per run.

    Earlier stages do not count: they tested other builds, and often with the same tests.
    """

    kind: Literal["run-reliability"] = "run-reliability"
    at_least: Reliability
    """The least chance that a run passes."""
    confidence: float = Field(default=0.9, gt=0.5, le=0.99999, description="How sure the gate must be.")

    needs_defects: ClassVar[bool] = False

    @property
    def interval_confidence(self) -> float:
        """The confidence of the two-sided interval whose lower end is this criterion's bound."""
        return 2 * self.confidence - 1

    def judge(self, case: GateInput) -> CriterionResult:
        if not case.evidence.stages:
            reason = Message("no-stage", "No stage of test runs is recorded for this release and component. Send one.")
            return self._result(status="unknown", reason=reason)
        stage = case.evidence.stages[-1]
        shown = nelson.reliability(stage, self.interval_confidence)
        assert shown.estimate is not None and shown.low is not None
        status = "met" if shown.low >= self.at_least else "not-met" if shown.estimate < self.at_least else "unknown"
        reason = Message(
            "run-reliability-shown",
            "The latest stage, with {failures:,} of {runs:,} runs failed, shows a reliability of at least {shown} "
            "with {confidence} confidence, and the policy needs {needed:.12g}.",
            failures=stage.failures,
            runs=stage.runs,
            shown=near_one(shown.low),
            confidence=wording.percent(self.confidence),
            needed=self.at_least,
        )
        if status == "unknown" and not stage.classes:
            more = f"With no further failure, that takes {self._runs_needed(stage.failures):,} distinct runs."
            reason = joined([reason, more])
        return self._result(
            status=status,
            value=shown.estimate,
            bound=shown.low,
            reason=reason,
            assumption="Reliability per run treats the latest stage's tests as a fair sample of real use. "
            "Rerunning the same tests is not independent evidence.",
        )

    def _runs_needed(self, failures: int) -> int:
        def is_enough(runs: int) -> bool:
            return binomial_limits(failures, runs, 1 - self.confidence)[1] <= 1 - self.at_least

        return bisect_left(range(2**62), True, lo=failures + 1, key=is_enough)

    def _result(self, **findings: Any) -> CriterionResult:
        return CriterionResult(
            kind=self.kind,
            name="Reliability per run",
            comparison="at-least",
            limit=self.at_least,
            confidence=self.confidence,
            headroom=None,
            **findings,
        )
