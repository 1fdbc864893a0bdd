"""What a plan does at each true level: its chance to accept and its expected length, both exact."""

import numpy as np
from pydantic import Field

from srgm.history import Floats
from srgm.release.acceptance.hypotheses import Hypotheses
from srgm.release.acceptance.plan import Plan
from srgm.release.acceptance.planning import AcceptanceTest, double, failure_free, sequential, single, truncated
from srgm.release.acceptance.schema import Record

# A sequential test is followed until the chance that it still runs is this small.
_NEGLIGIBLE = 1e-9
_FAILURES_FOLLOWED = 20_000
# The operating curve is given at these places on a log scale of rates, where good is 0 and bad is 1.
_CURVE = np.arange(-3, 10) / 6
_GOOD, _BAD = 3, 9


class OperatingPoint(Record):
    """A plan's chance to accept and its mean length, at one true level."""

    level: float = Field(description="The true failure probability per run, or the true MTBF.")
    acceptance: float = Field(description="The chance that the test accepts.")
    expected_length: float = Field(description="The mean length, when the test stops as soon as it is sure to reject.")


class RatedPlan(Plan):
    """A plan with its true risks and its operating curve."""

    max_length: float | None = Field(description="The longest the test can take; null when it has no fixed end.")
    true_alpha: float = Field(description="The exact chance of rejecting a good build.")
    true_beta: float = Field(description="The exact chance of accepting a bad build.")
    expected_length_good: float
    expected_length_bad: float
    operating_curve: list[OperatingPoint] = Field(description="From better than good to worse than bad.")


class Plans(Hypotheses):
    """The plans for one acceptance test, side by side."""

    plans: list[RatedPlan]


def compare_plans(test: AcceptanceTest) -> Plans:
    """The plan that the test names, or one of each kind when it names none."""
    if test.checkpoints or test.plan or test.max_length:
        plans = [test.stopping_rule()]
    else:
        plans = [planner(test) for planner in (failure_free, single, double, sequential, truncated)]
    return Plans(**test.model_dump(include=set(Hypotheses.model_fields)), plans=[_rated(test, plan) for plan in plans])


def true_risks(hypotheses: Hypotheses, plan: Plan) -> tuple[float, float]:
    """The producer's and the consumer's risk."""
    rates = np.array([hypotheses.rate(hypotheses.good), hypotheses.rate(hypotheses.bad)])
    accepted, _ = operate(hypotheses, plan, rates)
    return 1 - accepted[0], accepted[1]


def operate(hypotheses: Hypotheses, plan: Plan, rates: Floats) -> tuple[Floats, Floats]:
    """The chance of acceptance and the expected length at each rate.

    The distribution of the failure count is carried from one corner of the plan's boundaries to the next. Failures
    come one at a time, so the count at the stop is known, and Wald's identity turns its mean into the mean length.
    """
    if plan.reject_line:
        single(hypotheses)  # Refuses levels so close together that following the test would take too long.
    counts = np.arange(min(plan.failure_limit, _FAILURES_FOLLOWED) + 1.0)
    accept_from = hypotheses.round_up(plan.accept_from(counts))
    reject_until = -hypotheses.round_up(-plan.reject_until(counts))
    corners = np.unique(np.concatenate([accept_from, reject_until]))
    corners = corners[(corners > 0) & (corners <= reject_until[-1]) & np.isfinite(corners)]

    running = np.ones((len(rates), 1))
    accepted, failures_at_stop = np.zeros(len(rates)), np.zeros(len(rates))
    fewest = 0
    steps: dict[tuple[str, int], Floats] = {}
    for step, rejecting, undecided_from in zip(
        np.diff(corners, prepend=0.0),
        np.searchsorted(reject_until, corners),
        np.searchsorted(accept_from, corners, side="right"),
        strict=True,
    ):
        width = int(rejecting - fewest)
        # Between parallel lines the same few steps recur.
        key = (f"{step:.9e}", width)
        if key not in steps:
            steps[key] = np.diff(hypotheses.at_most(np.arange(-1, width), step, rates[:, None]))
        moved = np.array([np.convolve(now, new)[:width] for now, new in zip(running, steps[key], strict=True)])
        failures_at_stop += rejecting * (running.sum(axis=1) - moved.sum(axis=1))
        passed, running = np.hsplit(moved, [undecided_from - fewest])
        accepted += passed.sum(axis=1)
        failures_at_stop += passed @ counts[fewest : fewest + passed.shape[1]]
        fewest = int(undecided_from)
        if running.sum() < _NEGLIGIBLE:
            break
    return np.clip(accepted, 0, 1), np.maximum(failures_at_stop, 0) / rates


def _rated(hypotheses: Hypotheses, plan: Plan) -> RatedPlan:
    good, bad = hypotheses.rate(hypotheses.good), hypotheses.rate(hypotheses.bad)
    rates = good * (bad / good) ** _CURVE
    if hypotheses.measure == "runs":
        rates = rates[rates < 1]
    accepted, lengths = operate(hypotheses, plan, rates)
    return RatedPlan(
        **dict(plan),
        max_length=plan.checkpoints[-1].length if plan.checkpoints else None,
        true_alpha=1 - accepted[_GOOD],
        true_beta=accepted[_BAD],
        expected_length_good=lengths[_GOOD],
        expected_length_bad=lengths[_BAD],
        operating_curve=[
            OperatingPoint(level=hypotheses.rate(rate), acceptance=chance, expected_length=length)
            for rate, chance, length in zip(rates, accepted, lengths, strict=True)
        ],
    )
