"""Exact confidence bounds for a test whose length was fixed beforehand."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator
from scipy import special

from srgm.release.acceptance.schema import Bounds, Confidence, Count, Positive, Record, Reliability, tail

Measure = Literal["runs", "time"]


def binomial_limits(events: float, runs: float, risk: float) -> tuple[float, float]:
    """Clopper and Pearson's limits on a probability. Each is wrong with a chance of at most `risk`."""
    low = special.betaincinv(events, runs - events + 1, risk) if events > 0 else 0.0
    high = special.betainccinv(events + 1, runs - events, risk) if events < runs else 1.0
    return float(low), float(high)


def binomial_bounds(events: float, runs: float, confidence: float) -> Bounds:
    """The probability of an event that was seen so many times."""
    return Bounds.around(events / runs if runs else math.nan, *binomial_limits(events, runs, tail(confidence)))


def rate_limits(failures: float, time: float, risk: float, *, ended_at_failure: bool = False) -> tuple[float, float]:
    """Chi-square limits on a constant failure rate. Each is wrong with a chance of at most `risk`."""
    if time == 0:
        return 0.0, math.inf
    low = special.gammaincinv(failures, risk) if failures else 0.0
    high = special.gammainccinv(failures if ended_at_failure else failures + 1, risk)
    return float(low) / time, float(high) / time


def mtbf_bounds(failures: float, time: float, confidence: float) -> Bounds:
    """The mean time between failures. Without a failure only its lower bound is finite."""
    low, high = rate_limits(failures, time, tail(confidence))
    return Bounds.around(time / failures if failures else math.inf, 1 / high, 1 / low if low else math.inf)


def failure_free_runs(failure_probability: float, risk: float) -> int:
    """The fewest runs that software this unreliable gets through without a failure with a chance of at most `risk`."""
    # The allowance keeps a whole number from being rounded up by floating-point noise.
    return max(1, math.ceil(math.log(risk) / math.log1p(-failure_probability) - 1e-9))


class ExactBounds(Record):
    """The confidence bounds from a finished test."""

    confidence: Confidence
    one_sided: bool = Field(description="Whether the whole risk lies on the side of more failures.")
    failure_probability: Bounds | None = Field(default=None, description="A run's chance to fail; for runs.")
    reliability: Bounds | None = Field(default=None, description="A run's chance to pass; for runs.")
    failure_rate: Bounds | None = Field(default=None, description="Failures per unit of time; for time.")
    mtbf: Bounds | None = Field(default=None, description="The mean time between failures; for time.")


class FinishedTest(Record):
    """A test that ran for a length fixed beforehand, or up to a fixed number of failures."""

    failures: Count
    runs: Count | None = Field(default=None, description="How many runs were made. Give this or `time`.")
    time: Positive | None = Field(default=None, description="How long the test ran.")
    ended_at_failure: bool = Field(default=False, description="Whether a timed test stopped at its last failure.")
    confidence: Confidence = 0.9
    one_sided: bool = Field(default=False, description="Bound only the side of more failures.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.runs is None) == (self.time is None):
            raise ValueError("Give either runs or time")
        if self.runs is not None and self.runs < max(self.failures, 1):
            raise ValueError("Give at least one run, and no more failures than runs")
        if self.ended_at_failure and not (self.time and self.failures):
            raise ValueError("Only a timed test with a failure can have ended at one. Leave out ended_at_failure")
        return self

    def bounds(self) -> ExactBounds:
        """Binomial bounds for runs, chi-square bounds for time."""
        risk = 1 - self.confidence if self.one_sided else tail(self.confidence)
        length = self.runs or self.time or 0
        if self.runs:
            low, high = binomial_limits(self.failures, length, risk)
        else:
            low, high = rate_limits(self.failures, length, risk, ended_at_failure=self.ended_at_failure)
        estimate, low = self.failures / length, 0.0 if self.one_sided else low
        failing = Bounds.around(estimate, low, high)
        if self.runs:
            figures = {"failure_probability": failing, "reliability": Bounds.around(1 - estimate, 1 - high, 1 - low)}
        else:
            mtbf = Bounds.around(*(1 / rate if rate else math.inf for rate in (estimate, high, low)))
            figures = {"failure_rate": failing, "mtbf": mtbf}
        return ExactBounds(confidence=self.confidence, one_sided=self.one_sided, **figures)


class FailureFreeLength(Record):
    """How long a test without a failure must be."""

    measure: Measure
    length: float = Field(description="In runs, or in the unit of the MTBF.")


class Claim(Record):
    """A reliability or an MTBF to demonstrate by a test without a failure."""

    reliability: Reliability | None = Field(default=None, description="The least chance that a run passes.")
    mtbf: Positive | None = Field(default=None, description="The least mean time between failures.")
    confidence: Confidence = Field(default=0.9, description="One-sided.")

    @model_validator(mode="after")
    def _one_figure(self) -> Self:
        if len(self.stated("reliability", "mtbf")) != 1:
            raise ValueError("Give either reliability or mtbf")
        return self

    def failure_free_length(self) -> FailureFreeLength:
        """The shortest test without a failure that demonstrates the claim."""
        if self.reliability:
            runs = failure_free_runs(1 - self.reliability, 1 - self.confidence)
            return FailureFreeLength(measure="runs", length=runs)
        return FailureFreeLength(measure="time", length=-(self.mtbf or 0) * math.log1p(-self.confidence))
