"""Software in steady operation: MTBF, repair times, availability and operational readiness."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from srgm.errors import InputError
from srgm.history import Floats, History
from srgm.release.acceptance.bounds import mtbf_bounds
from srgm.release.acceptance.schema import LARGEST, Bounds, Confidence, Name, Positive, Record, tail
from srgm.system.lifetimes import Lifetimes, describe

MAX_DURATIONS = 20_000
"""The most durations in each list of a steady-operation request."""

_SIGNIFICANT = 0.05

Durations = Annotated[list[Annotated[float, Field(ge=0, le=LARGEST)]], Field(max_length=MAX_DURATIONS)]


class Steady(Record):
    """MTBF, repair time and availability at a constant failure rate."""

    unit: str
    confidence: Confidence
    mtbf: Bounds = Field(description="The bounds are null for a stated figure.")
    mean_repair_time: float | None = Field(description="Allows for the repairs that are not finished.")
    availability: Bounds | None = Field(description="MTBF / (MTBF + mean repair time); null without both.")
    mission: float | None
    operational_readiness: Bounds | None = Field(description="Availability x the chance of no failure in the mission.")
    gaps: Lifetimes | None
    repairs: Lifetimes | None
    notes: list[str]


class SteadyQuestion(Record):
    """The options of a steady-operation analysis."""

    mission: Positive | None = Field(default=None, description="The length of a mission, for operational readiness.")
    repair_time: Positive | None = Field(default=None, description="The mean repair time, in place of the data's.")
    confidence: Confidence = 0.9


class Operation(SteadyQuestion):
    """Steady operation, as durations or as stated means, all in one unit."""

    gaps: Durations = Field(default=[], description="Times between failures, in the order they came.")
    open_gaps: Durations = Field(default=[], description="Stretches that have not ended in a failure.")
    mtbf: Positive | None = Field(default=None, description="The mean time between failures, in place of gaps.")
    repairs: Durations = Field(default=[], description="How long each finished repair took.")
    open_repairs: Durations = Field(default=[], description="How long each unfinished repair has taken so far.")
    unit: Name = "hours"

    @model_validator(mode="after")
    def _has_uptime(self) -> Self:
        if (self.mtbf is None) == (sum(self.gaps) + sum(self.open_gaps) < 1 / LARGEST):
            raise ValueError("Give either gaps between failures or an mtbf")
        return self

    def steady(self) -> Steady:
        """Fit the durations and work out availability."""
        gaps, open_gaps = np.array(self.gaps), np.array(self.open_gaps)
        return _steady(
            self,
            self.unit,
            self.mtbf or (len(gaps), gaps.sum() + open_gaps.sum()),
            describe(gaps, open_gaps),
            describe(np.array(self.repairs), np.array(self.open_repairs)),
            _trend_notes(np.cumsum(gaps) / (gaps.sum() + open_gaps.sum())) if len(open_gaps) <= 1 < len(gaps) else [],
        )


def steady_operation(
    history: History,
    *,
    mission: float | None = None,
    repair_time: float | None = None,
    confidence: float = 0.9,
    fixes: History | None = None,
) -> Steady:
    """Steady figures from a history. Repair times run from finding to fixing; open defects count as censored.

    `fixes` holds the same defects up to a later end, where fixes are known for longer than finds.
    """
    question = SteadyQuestion.given(mission=mission, repair_time=repair_time, confidence=confidence)
    if history.end < 1 / LARGEST:
        raise InputError("The history covers no time. Give data that do, or a later end.", field="until")
    gaps = repairs = None
    if history.times is None:
        notes = ["Counts per period hold no gaps between failures, so no law is fitted."]
    else:
        gaps = describe(np.diff(history.times, prepend=0.0), history.end - history.times[-1:])
        notes = _trend_notes(history.times / history.end)
        known = history if fixes is None else fixes
        if known.times is not None and known.fix_times is not None:
            fixed = np.isfinite(known.fix_times)
            repairs = describe((known.fix_times - known.times)[fixed], known.end - known.times[~fixed])
    if repairs and repair_time is None:
        notes.append(
            "Repair time runs from opening a defect to closing it. Where service is restored sooner, "
            "true availability is higher: state the repair time instead."
        )
    return _steady(question, history.unit, (history.failures, history.end), gaps, repairs, notes)


def _steady(
    question: SteadyQuestion,
    unit: str,
    uptime: float | tuple[int, float],
    gaps: Lifetimes | None,
    repairs: Lifetimes | None,
    notes: list[str],
) -> Steady:
    """`uptime` is a stated MTBF, or so many failures in so much time."""
    if isinstance(uptime, tuple):
        failures, time = uptime
        gap_freedom = _freedom(gaps) if gaps else 2.0 * failures
        mtbf = mtbf_bounds(
            gap_freedom / 2, time * gap_freedom / 2 / failures if failures else time, question.confidence
        )
    else:
        gap_freedom, mtbf = math.inf, Bounds(estimate=uptime, low=None, high=None)
    repair_time = question.repair_time or (_mean_repair_time(repairs) if repairs else None)
    repair_freedom = _freedom(repairs) if repairs and not question.repair_time else math.inf

    availability = readiness = None
    if repair_time:
        down_per_up = repair_time * _ratio_limits(mtbf, gap_freedom, repair_freedom, tail(question.confidence))
        availability = Bounds.around(*(1 / (1 + down_per_up)))
        if question.mission:
            rates = _ratio_limits(mtbf, gap_freedom, math.inf, tail(question.confidence))
            readiness = Bounds.around(*(np.exp(-question.mission * rates) / (1 + down_per_up)))
    else:
        notes = [*notes, "No repair time is known, so there is no availability. State one, or give data with fixes."]
    exponential = gaps.fit("exponential") if gaps else None
    if exponential and exponential.chi_square and exponential.chi_square.p_value < _SIGNIFICANT:
        notes = [*notes, "The gaps are not exponential, so survival over a mission is only a rough figure."]
    return Steady(
        unit=unit,
        confidence=question.confidence,
        mtbf=mtbf,
        mean_repair_time=repair_time,
        availability=availability,
        mission=question.mission,
        operational_readiness=readiness,
        gaps=gaps,
        repairs=repairs,
        notes=notes,
    )


def _mean_repair_time(repairs: Lifetimes) -> float:
    """The plain mean, or the best fit's if that is longer: the slowest repairs are those still open."""
    best = repairs.fit(repairs.best_fit)
    return max(repairs.mean, best.mean or 0) if best and repairs.censored else repairs.mean


def _freedom(durations: Lifetimes) -> float:
    """Degrees of freedom of the mean: two for each duration, fewer if they scatter more than exponentials."""
    return 2 * durations.completed / max(durations.coefficient_of_variation or 1, 1) ** 2


def _ratio_limits(mtbf: Bounds, gap_freedom: float, other_freedom: float, risk: float) -> Floats:
    """The estimate, upper and lower limit of x / MTBF, where x is estimated at 1. NaN stands for no limit known."""
    rate = 1 / (mtbf.estimate or math.inf)
    if math.isinf(gap_freedom) and math.isinf(other_freedom):
        return np.array([rate, math.nan, math.nan])
    if math.isinf(gap_freedom):
        return rate * np.array([1, *(other_freedom / special.chdtri(other_freedom, [1 - risk, risk]))])
    highest, lowest = 1 / (mtbf.low or math.inf), 1 / (mtbf.high or math.inf)
    if math.isfinite(other_freedom):
        # The test ended at a time, not at a failure, which adds one failure to the upper limit.
        highest *= _widening(gap_freedom + 2, other_freedom, 1 - risk)
        lowest *= _widening(gap_freedom, other_freedom, risk) if lowest else 1
    return np.array([rate, highest, lowest])


def _widening(freedom: float, other_freedom: float, share: float) -> float:
    """The ratio of an F quantile to the chi-square quantile it would be, were its denominator known exactly."""
    return float(special.fdtri(freedom, other_freedom, share) * freedom / special.chdtri(freedom, 1 - share))


def _trend_notes(positions: Floats) -> list[str]:
    """Laplace's test, on failure times as shares of the time watched."""
    positions = positions[:-1] if len(positions) and positions[-1] >= 1 else positions
    score = (positions.mean() - 0.5) * math.sqrt(12 * len(positions)) if len(positions) else 0.0
    if 2 * special.ndtr(-abs(score)) >= _SIGNIFICANT:
        return []
    return [
        f"The failure rate is {'falling' if score < 0 else 'rising'} (Laplace statistic {score:.2f}), so operation is "
        "not steady. These figures average over the whole history; the forecast gives the present rate."
    ]
