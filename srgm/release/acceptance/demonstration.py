"""Judging a test in progress: accept, reject or continue."""

from typing import Literal

import numpy as np
from pydantic import Field

from srgm.errors import InputError
from srgm.history import History
from srgm.release import wording
from srgm.release.acceptance.bounds import binomial_bounds, mtbf_bounds
from srgm.release.acceptance.chart import DecisionChart, chart_of
from srgm.release.acceptance.hypotheses import Hypotheses
from srgm.release.acceptance.operating import true_risks
from srgm.release.acceptance.plan import Plan
from srgm.release.acceptance.planning import AcceptanceTest, sequential
from srgm.release.acceptance.progress import Progress
from srgm.release.acceptance.schema import Bounds, Confidence, Record

Decision = Literal["accept", "reject", "continue"]

_CONFIDENCE = 0.9
# A plan whose true risk exceeds the stated one by more than this factor earns a note.
_RISK_TOLERANCE = 1.2


class Crossing(Record):
    """Where a test first met a boundary."""

    length: float
    failures: int


class Demonstration(Hypotheses):
    """The state of an acceptance test."""

    decision: Decision
    summary: str = Field(description="The decision and its ground, in a sentence.")
    unit: str = Field(description="What lengths are counted in.")
    failures: int = Field(description="All failures in the data, also those after the test stopped.")
    length: float = Field(description="The whole length of the data.")
    stopped_at: Crossing | None = Field(description="The first crossing; null while the test continues.")
    contradicted: bool = Field(description="Whether the test accepted, but the data as a whole would reject.")
    more_needed: float | None = Field(description="The further failure-free length that accepts; null once decided.")
    demonstrated_mtbf: float | None = Field(
        description="The highest `good` MTBF for which a sequential test with these risks, and this ratio of good to "
        "bad, has already accepted. Null for runs."
    )
    ruled_out_mtbf: float | None = Field(description="The `bad` MTBF of that test: the true one is shown to be higher.")
    observed: Bounds = Field(description="The MTBF, or the failure probability, as if the length had been fixed.")
    confidence: Confidence
    plan: Plan
    chart: DecisionChart
    notes: list[str]


def demonstrate(test: AcceptanceTest, data: History | Progress) -> Demonstration:
    """Follow the data to their first crossing of the test's boundaries."""
    progress = Progress.of_history(data) if isinstance(data, History) else data
    failures, length = int(progress.failures[-1]), float(progress.lengths[-1])
    in_runs = test.measure == "runs"
    if in_runs and (failures > length or length % 1):
        raise InputError("Give a whole number of runs, and no more failures than runs.", field="runs")

    plan = test.stopping_rule()
    accept_from = test.round_up(plan.accept_from(progress.failures))
    rejects = progress.lengths <= -test.round_up(-plan.reject_until(progress.failures))
    crossed = rejects | (progress.lengths >= accept_from)
    decision: Decision = "continue"
    stopped_at = None
    if crossed.any():
        first = int(np.argmax(crossed))
        decision = "reject" if rejects[first] else "accept"
        on_the_line = decision == "accept" and progress.failures[first] == progress.failures[first - 1]
        stopped_at = Crossing(
            length=accept_from[first] if on_the_line else progress.lengths[first], failures=progress.failures[first]
        )

    more_needed = None if stopped_at else float(accept_from[-1]) - length
    contradicted = decision == "accept" and _rejected_as_a_whole(test, progress)
    demonstrated = None if in_runs else _highest_accepted_mtbf(test, progress)
    return Demonstration(
        **test.model_dump(include=set(Hypotheses.model_fields)),
        decision=decision,
        summary=_summary(
            decision, stopped_at or Crossing(length=length, failures=failures), more_needed, progress.unit
        ),
        unit=progress.unit,
        failures=failures,
        length=length,
        stopped_at=stopped_at,
        contradicted=contradicted,
        more_needed=more_needed,
        demonstrated_mtbf=demonstrated,
        ruled_out_mtbf=None if demonstrated is None else demonstrated * test.bad / test.good,
        observed=(binomial_bounds if in_runs else mtbf_bounds)(failures, length, _CONFIDENCE),
        confidence=_CONFIDENCE,
        plan=plan,
        chart=chart_of(plan, progress),
        notes=_notes(test, plan, contradicted),
    )


def _rejected_as_a_whole(hypotheses: Hypotheses, progress: Progress) -> bool:
    return bool(progress.lengths[-1] <= sequential(hypotheses).reject_until(progress.failures[-1:])[0])


def _highest_accepted_mtbf(hypotheses: Hypotheses, progress: Progress) -> float:
    """Both lines scale with the good MTBF, so each point accepts up to one scale and rejects from another."""
    plan = sequential(hypotheses)
    accepts_up_to = progress.lengths / plan.accept_from(progress.failures)
    reject_until = plan.reject_until(progress.failures)
    rejects_from = np.divide(
        progress.lengths, reject_until, out=np.full(len(reject_until), np.inf), where=reject_until > 0
    )
    return hypotheses.good * float(np.minimum(accepts_up_to, np.minimum.accumulate(rejects_from)).max())


def _summary(decision: Decision, state: Crossing, more_needed: float | None, unit: str) -> str:
    seen = f"{wording.amount(f'{state.failures:,}', 'failures')} in {wording.exact(state.length)} {unit}"
    if more_needed is not None:
        return f"Undecided after {seen}; {wording.exact(more_needed)} more without a failure would accept."
    return f"{decision.capitalize()}ed after {seen}."


def _notes(hypotheses: Hypotheses, plan: Plan, contradicted: bool) -> list[str]:
    notes = []
    if contradicted:
        notes.append(
            "So many failures came after the test accepted that the data as a whole would reject. "
            "The build or its use has probably changed: start a new test."
        )
    if plan.checkpoints:
        alpha, beta = true_risks(hypotheses, plan)
        if alpha > _RISK_TOLERANCE * hypotheses.alpha or beta > _RISK_TOLERANCE * hypotheses.beta:
            notes.append(
                f"This plan does not keep the stated risks: it rejects a good build with a chance of {alpha:.3g}, "
                f"and accepts a bad one with a chance of {beta:.3g}."
            )
    if hypotheses.measure == "runs":
        notes.append("Count each test once: rerunning the same tests is not independent evidence.")
    return notes
