"""Fitting a growth curve by binomial likelihood, with profile-likelihood bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy
from scipy import special

from srgm.history import Floats
from srgm.release.acceptance.schema import Bounds, finite, tail
from srgm.release.passfail.curves import GrowthCurve
from srgm.release.passfail.results import STAGE_HORIZON, GrowthModel

# A curve is pinned by the log-odds of failure at its two ends. That keeps every Q a probability, and the
# likelihood has a single peak along each.
_EDGE = 30.0
_NEAR_EDGE = 16.0
_RIM_POINTS = 25


@dataclass(frozen=True, eq=False)
class Counts:
    """The stages as arrays."""

    numbers: Floats
    runs: Floats
    failures: Floats
    repeats: float
    """How often the same tests were run, on average. The evidence is divided by it."""


class _Likelihood:
    def __init__(self, curve: GrowthCurve, counts: Counts) -> None:
        self.curve, self.counts = curve, counts
        self.covariate = curve.covariate(counts.numbers, np.cumsum(counts.failures) - counts.failures)
        self.origin = self.covariate[0]
        self.span = (self.covariate[-1] if curve.limit is None else curve.limit) - self.origin

    def line(self, ends: Floats) -> tuple[Floats, Floats]:
        """The intercept and slope of the curves with these log-odds at their ends."""
        first, last = self.curve.link(special.expit(ends))
        slope = (last - first) / self.span
        return first - slope * self.origin, slope

    def failing(self, ends: Floats, covariate: Floats) -> Floats:
        first, last = self.curve.link(special.expit(ends))
        along = (covariate - self.origin) / self.span
        return self.curve.inverse(first * (1 - along) + last * along)

    def __call__(self, first: float, last: float) -> float:
        failing = self.failing(np.array([first, last]), self.covariate)
        return float(
            self.counts.failures @ np.log(failing) + (self.counts.runs - self.counts.failures) @ np.log1p(-failing)
        )

    def profile(self, first: float) -> float:
        return self(first, self.best_last(first))

    def best_last(self, first: float) -> float:
        return _peak(lambda last: self(first, last))


def fit_curve(curve: GrowthCurve, counts: Counts, confidence: float, target: float | None) -> GrowthModel:
    """The curve's maximum-likelihood fit. Scatter beyond the binomial, and reruns, widen its bounds."""
    likelihood = _Likelihood(curve, counts)
    if len(counts.runs) < 2 or likelihood.span == 0 or counts.failures.sum() in (0, counts.runs.sum()):
        reason = "It needs two stages, with a failure before the last and a run that passed."
        return GrowthModel(name=curve.name, status="too-few-data", reason=reason)

    first = _peak(likelihood.profile)
    best = np.array([first, likelihood.best_last(first)])
    fitted = likelihood.failing(best, likelihood.covariate)
    spread = max(counts.repeats, scatter(counts, fitted))
    rim = _rim(likelihood, first, likelihood(*best) - spread * special.ndtri(tail(confidence)) ** 2 / 2)
    latest = likelihood.failing(rim, likelihood.covariate[-1])
    orderings = -np.log1p(counts.runs) - special.betaln(counts.failures + 1, counts.runs - counts.failures + 1)
    log_likelihood = likelihood(*best) + orderings.sum()
    at_edge = np.abs(best).max() > _NEAR_EDGE
    with np.errstate(over="ignore"):
        params = curve.params(*likelihood.line(best))
    return GrowthModel(
        name=curve.name,
        status="boundary" if at_edge else "ok",
        reason="The best fit has no failures, or only failures, at one end. Go by the bounds." if at_edge else None,
        params={name: finite(float(value)) for name, value in params.items()},
        log_likelihood=log_likelihood,
        aic=4 - 2 * log_likelihood,
        reliability=Bounds.around(1 - fitted[-1], 1 - latest.max(), 1 - latest.min()),
        fitted=(1 - fitted).tolist(),
        stages_to_target=None if target is None else _stages_to(target, likelihood, np.column_stack([best, rim])),
    )


def scatter(counts: Counts, failing: Floats) -> float:
    """Pearson's chi-square per degree of freedom: about 1 when the stages follow the curve."""
    expected = counts.runs * failing
    # The floor stops one failure in a stage that expected almost none from swamping the sum.
    variance = np.maximum(expected * (1 - failing), 0.5)
    return float(((counts.failures - expected) ** 2 / variance).sum() / max(len(expected) - 2, 1))


def _peak(function: Callable[[float], float]) -> float:
    found = scipy.optimize.minimize_scalar(
        lambda value: -function(value), bounds=(-_EDGE, _EDGE), method="bounded", options={"xatol": 1e-6}
    )
    return float(found.x)


def _reach(function: Callable[[float], float], peak: float, floor: float) -> list[float]:
    """How far to each side of its peak the function stays above the floor."""
    if function(peak) <= floor:
        return [peak, peak]
    return [
        edge
        if function(edge) >= floor
        else scipy.optimize.brentq(lambda value: function(value) - floor, peak, edge, xtol=1e-6)
        for edge in (-_EDGE, _EDGE)
    ]


def _rim(likelihood: _Likelihood, best_first: float, floor: float) -> Floats:
    """Curves on the edge of the region whose log-likelihood is above the floor, one in each column."""
    lowest, highest = special.expit(_reach(likelihood.profile, best_first, floor))
    # Even steps in probability suit a region that runs out to Q = 0; the cosine adds points where the rim turns.
    steps = (1 - np.cos(np.linspace(0, math.pi, _RIM_POINTS))) / 2
    firsts = [best_first, *np.clip(special.logit(lowest + (highest - lowest) * steps), -_EDGE, _EDGE)]
    rim = [
        (first, last)
        for first in firsts
        for last in _reach(partial(likelihood, first), likelihood.best_last(first), floor)
    ]
    return np.array(rim).T


def _stages_to(target: float, likelihood: _Likelihood, ends: Floats) -> Bounds:
    """Follow each curve through further stages of the usual size. The first column of `ends` is the best fit."""
    counts = likelihood.counts
    usual_runs = np.median(counts.runs)
    failures_before = np.full(ends.shape[1], counts.failures[:-1].sum())
    needed = np.full(ends.shape[1], np.inf)
    for more in range(STAGE_HORIZON + 1):
        failing = likelihood.failing(ends, likelihood.curve.covariate(counts.numbers[-1] + more, failures_before))
        needed[np.isinf(needed) & (failing <= 1 - target)] = more
        if np.isfinite(needed).all():
            break
        failures_before = failures_before + (usual_runs * failing if more else counts.failures[-1])
    return Bounds.around(needed[0], needed.min(), needed.max())
