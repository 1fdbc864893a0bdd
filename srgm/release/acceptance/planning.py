"""Finding the plan of each kind that keeps the stated risks."""

import math
from itertools import pairwise
from typing import Self

import numpy as np
import scipy
from pydantic import Field, model_validator
from scipy import special

from srgm.errors import TooLargeError
from srgm.history import Floats
from srgm.release.acceptance.hypotheses import Hypotheses
from srgm.release.acceptance.plan import Checkpoint, Line, Plan, PlanKind
from srgm.release.acceptance.schema import Positive

MAX_SINGLE_FAILURES = 300
"""Failures that a single acceptance plan may allow."""
MAX_CHECKPOINTS = 10
"""Checkpoints in an acceptance plan."""

# Cut off at twice the single sample, a sequential test keeps risks close to the stated ones.
_TRUNCATION = 2


class AcceptanceTest(Hypotheses):
    """An acceptance test: its good and bad levels, its risks, and its kind of plan."""

    plan: PlanKind | None = Field(
        default=None, description="By default `sequential`, or `truncated` when `max_length` is given."
    )
    max_length: Positive | None = Field(
        default=None, description="Where a truncated plan ends; by default at twice the length of the single plan."
    )
    checkpoints: list[Checkpoint] = Field(
        default=[], max_length=MAX_CHECKPOINTS, description="A plan of your own, in place of `plan`."
    )

    @model_validator(mode="after")
    def _one_plan(self) -> Self:
        if self.checkpoints and (self.plan or self.max_length):
            raise ValueError("Checkpoints are a whole plan. Leave out plan and max_length")
        if self.max_length and self.plan not in (None, "truncated"):
            raise ValueError("max_length belongs to the truncated plan. Leave it out, or choose that plan")
        lengths = [self.max_length or 1, *(checkpoint.length for checkpoint in self.checkpoints)]
        if self.measure == "runs" and any(length % 1 for length in lengths):
            raise ValueError("Give lengths as whole numbers of runs")
        for before, after in pairwise(self.checkpoints):
            if after.length <= before.length or after.accept < before.accept or after.reject < before.reject:
                raise ValueError("Each checkpoint must come later than the one before, with limits no lower")
        if self.checkpoints and self.checkpoints[-1].reject != self.checkpoints[-1].accept + 1:
            raise ValueError("The last checkpoint must decide. Let it reject at one failure more than it accepts")
        return self

    def stopping_rule(self) -> Plan:
        """The plan that was asked for."""
        if self.checkpoints:
            return Plan(kind="custom", checkpoints=self.checkpoints)
        if self.plan == "truncated" or self.max_length:
            return truncated(self, self.max_length)
        planners = {"failure-free": failure_free, "single": single, "double": double, "sequential": sequential}
        return planners[self.plan or "sequential"](self)


def failure_free(hypotheses: Hypotheses) -> Plan:
    """The shortest test of all. It keeps the consumer's risk, whatever that costs the producer."""
    return Plan(kind="failure-free", checkpoints=[Checkpoint.final(_shortest(hypotheses, np.zeros(1))[0], 0)])


def single(hypotheses: Hypotheses) -> Plan:
    """The shortest test of fixed length that keeps both risks."""
    allowed = np.arange(MAX_SINGLE_FAILURES + 1.0)
    lengths = _shortest(hypotheses, allowed)
    fair = hypotheses.at_most(allowed, lengths, hypotheses.rate(hypotheses.good)) >= 1 - hypotheses.alpha
    if not fair.any():
        raise TooLargeError(
            f"Telling good from bad at these risks takes a test with more than {MAX_SINGLE_FAILURES} failures, "
            "the most that a plan may need. Move them further apart, or allow larger risks.",
            field="bad",
        )
    fewest = int(np.argmax(fair))
    return Plan(kind="single", checkpoints=[Checkpoint.final(lengths[fewest], fewest)])


def double(hypotheses: Hypotheses) -> Plan:
    """Two equal batches that keep both risks, with limits that make the test short for a good build."""
    fewest = single(hypotheses).checkpoints[0].accept
    good = hypotheses.rate(hypotheses.good)
    found: list[tuple[float, float, int, int]] = []
    last, step = max(fewest, 1), 1 + fewest // 40
    while not found or last <= fewest + 4 * step:
        for first in sorted({int(share * last) for share in np.linspace(0, 0.5, 11)}):
            batch = _shortest_batch(hypotheses, first, last)
            if _double_acceptance(hypotheses, batch, first, last, good) >= 1 - hypotheses.alpha:
                undecided = np.diff(hypotheses.at_most([first, last], batch, good))[0]
                found.append((batch * (1 + undecided), batch, first, last))
        last += step
    _, batch, first, last = min(found)
    opening = Checkpoint.given(length=batch, accept=first, reject=last + 1)
    return Plan(kind="double", checkpoints=[opening, Checkpoint.final(2 * batch, last)])


def sequential(hypotheses: Hypotheses) -> Plan:
    """Wald's sequential probability ratio test."""
    return Plan(
        kind="sequential",
        accept_line=Line.where(hypotheses, hypotheses.beta / (1 - hypotheses.alpha)),
        reject_line=Line.where(hypotheses, (1 - hypotheses.beta) / hypotheses.alpha),
    )


def truncated(hypotheses: Hypotheses, max_length: float | None = None) -> Plan:
    """Wald's test with an end. A test still undecided there goes to the nearer line."""
    length = max_length or _TRUNCATION * single(hypotheses).checkpoints[0].length
    plan = sequential(hypotheses)
    assert plan.accept_line and plan.reject_line
    middle = (plan.accept_line.intercept + plan.reject_line.intercept) / 2 + plan.accept_line.slope * length
    if middle > 3 * MAX_SINGLE_FAILURES:
        raise TooLargeError(
            f"A test this long would allow more than {3 * MAX_SINGLE_FAILURES} failures. "
            "Give a shorter max_length, or use the sequential plan.",
            field="max_length",
        )
    end = Checkpoint.final(length, max(0, math.floor(middle)))
    return plan.model_copy(update={"kind": "truncated", "checkpoints": [end]})


def _shortest(hypotheses: Hypotheses, allowed: Floats) -> Floats:
    """For each number of failures allowed, the least length that keeps the consumer's risk."""
    bad = hypotheses.rate(hypotheses.bad)
    poisson = special.gammainccinv(allowed + 1, hypotheses.beta) / bad
    if hypotheses.measure == "time":
        return np.asarray(poisson)
    too_short, enough = allowed, np.ceil(2 * poisson + allowed + 1)
    for _ in range(int(enough.max()).bit_length()):
        middle = np.ceil((too_short + enough) / 2)
        kept = hypotheses.at_most(allowed, middle, bad) <= hypotheses.beta * (1 + 1e-12)
        too_short, enough = np.where(kept, too_short, middle), np.where(kept, middle, enough)
    return enough


def _double_acceptance(hypotheses: Hypotheses, batch: float, first: int, last: int, rate: float) -> float:
    at_most = hypotheses.at_most(np.arange(last + 1), batch, rate)
    return float(at_most[first] + np.diff(at_most[first:]) @ at_most[: last - first][::-1])


def _shortest_batch(hypotheses: Hypotheses, first: int, last: int) -> float:
    bad = hypotheses.rate(hypotheses.bad)

    def excess_risk(expected_failures: float) -> float:
        return _double_acceptance(hypotheses, expected_failures / bad, first, last, bad) - hypotheses.beta

    enough = 2 * special.gammainccinv(last + 1, hypotheses.beta) + last + 1
    return float(hypotheses.round_up(scipy.optimize.brentq(excess_risk, 0, enough) / bad))
