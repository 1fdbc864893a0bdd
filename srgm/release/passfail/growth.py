"""Reliability per run from stages of pass/fail tests."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from srgm.release.acceptance.bounds import binomial_bounds, failure_free_runs
from srgm.release.acceptance.schema import Bounds, Confidence, Record, Reliability, finite, tail
from srgm.release.passfail import nelson
from srgm.release.passfail.curves import CURVES
from srgm.release.passfail.fisher import fisher_p_value
from srgm.release.passfail.fitting import Counts, fit_curve, scatter
from srgm.release.passfail.results import Growth, GrowthModel, StageComparison, StageResult
from srgm.release.passfail.stage import Stage
from srgm.release.passfail.trinomial import fit_trinomial

MAX_STAGES = 100_000
"""Stages in one growth analysis. The latest 500 are fitted."""
STAGES_FITTED = 500

RERUNS = (
    "Rerunning the same tests is not independent evidence. "
    "The bounds hold for runs drawn afresh from the way the software is really used."
)

_PLAUSIBLE_AIC = 4.0
_POOR_FIT = 3.0


class StagedTests(Record):
    """Stages of pass/fail runs, and what to ask of them."""

    stages: list[Stage] = Field(min_length=1, max_length=MAX_STAGES, description="Oldest first.")
    target: Reliability | None = Field(default=None, description="The reliability per run to reach.")
    confidence: Confidence = 0.9


def pass_fail_growth(stages: Sequence[Stage], *, target: float | None = None, confidence: float = 0.9) -> Growth:
    """Fit every model to the stages, which are given oldest first."""
    recent = StagedTests.given(stages=stages, target=target, confidence=confidence).stages[-STAGES_FITTED:]
    first_number = len(stages) - len(recent) + 1
    counts = Counts(
        numbers=np.arange(first_number, len(stages) + 1.0),
        runs=np.array([stage.runs for stage in recent], dtype=float),
        failures=np.array([stage.failures for stage in recent], dtype=float),
        repeats=len(recent) / len({stage.suite or index for index, stage in enumerate(recent)}),
    )
    results = [
        StageResult(
            number=number,
            name=stage.name,
            runs=stage.runs,
            failures=stage.failures,
            reliability=nelson.reliability(stage, confidence),
        )
        for number, stage in enumerate(recent, first_number)
    ]
    latest = results[-1].reliability
    alone = GrowthModel(
        name="nelson", status="ok", reliability=latest, fitted=[result.reliability.estimate for result in results]
    )
    curves = [fit_curve(curve, counts, confidence, target) for curve in CURVES]
    ranked = sorted((curve for curve in curves if curve.aic is not None), key=lambda curve: curve.aic or 0)
    trinomial = fit_trinomial(counts, np.array([stage.unexplained for stage in recent], dtype=float), confidence)
    comparison = compare_stages(recent[-2], recent[-1], confidence) if len(recent) > 1 else None

    notes = [RERUNS]
    if counts.repeats > 1:
        notes.append(f"Each set of tests was run {counts.repeats:.3g} times on average, so the curves count it once.")
    if comparison and comparison.change == "worse":
        notes.append("The latest stage is clearly worse than the one before: a change may have done harm.")
    if ranked and scatter(counts, 1 - np.array(ranked[0].fitted)) > _POOR_FIT:
        notes.append("The stages scatter far more than any curve explains. The curves' bounds are widened to match.")
    if recent[-1].classes:
        notes.append("The latest stage is weighted by share of use. The curves count every run alike.")
    if first_number > 1:
        notes.append(f"Only the latest {STAGES_FITTED} of {len(stages):,} stages are used.")
    return Growth(
        confidence=confidence,
        target=target,
        reliability=latest,
        failures_per_hour=nelson.failures_per_hour(recent[-1], confidence),
        stages=results,
        models=[alone, *curves, trinomial],
        best_model=ranked[0].name if ranked else None,
        stages_to_target=_stages_to_target(ranked, counts),
        failure_free_runs=None if target is None else failure_free_runs(1 - target, tail(confidence)),
        comparison=comparison,
        notes=notes,
    )


def compare_stages(before: Stage, after: Stage, confidence: float) -> StageComparison:
    """Whether the stage after the fixes differs from the one before, or may be pooled with it."""
    p_value = fisher_p_value(before, after)
    change: Literal["better", "worse", "none"] = "none"
    if p_value < 1 - confidence:
        change = "better" if after.failures / after.runs < before.failures / before.runs else "worse"
    # A named suite is a fixed set of tests, and its next version shares most of them.
    may_pool = change == "none" and not any(stage.suite or stage.classes for stage in (before, after))
    runs = before.runs + after.runs
    pooled = binomial_bounds(runs - before.failures - after.failures, runs, confidence) if may_pool else None
    return StageComparison(p_value=p_value, change=change, pooled=pooled)


def _stages_to_target(ranked: Sequence[GrowthModel], counts: Counts) -> Bounds | None:
    """Curves that fit alike can part widely beyond the data, so the range covers all of them."""
    if not ranked or ranked[0].stages_to_target is None:
        return None
    allowance = _PLAUSIBLE_AIC * max(counts.repeats, scatter(counts, 1 - np.array(ranked[0].fitted)))
    plausible = [curve.stages_to_target for curve in ranked if (curve.aic or 0) <= (ranked[0].aic or 0) + allowance]
    ends = [math.inf if end is None else end for bounds in plausible if bounds for end in (bounds.low, bounds.high)]
    return Bounds(estimate=ranked[0].stages_to_target.estimate, low=finite(min(ends)), high=finite(max(ends)))
