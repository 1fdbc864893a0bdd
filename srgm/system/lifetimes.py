"""Durations, some of them still running: their summary, survival curve, and fits with a test of each."""

import math
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import optimize, special

from srgm.history import Floats
from srgm.release.acceptance.schema import LARGEST, Point, Record, finite
from srgm.system.distributions import DISTRIBUTIONS, DurationDistribution

MIN_TO_FIT = 5

_PERCENTILES = (10, 50, 90)
_CURVE_POINTS = 200
_FIT_POINTS = 40
_MAX_BINS = 30
_EXPECTED_PER_BIN = 5
# How far the search may take the logarithms of scale and shape from where they start.
_SEARCH = ((-15.0, 15.0), (-5.0, 9.0))


class ChiSquare(Record):
    """Pearson's test on equally likely bins. A small p-value says that the distribution does not fit."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


class LifetimeFit(Record):
    """One distribution, fitted by maximum likelihood."""

    name: str
    status: Literal["ok", "too-few-data", "failed"] = Field(
        description=f"A fit needs {MIN_TO_FIT} completed durations, and fails where the likelihood has no peak."
    )
    params: dict[str, float] = Field(default={})
    log_likelihood: float | None = None
    aic: float | None = None
    mean: float | None = None
    percentiles: dict[str, float | None] = Field(default={})
    chi_square: ChiSquare | None = Field(default=None, description="Null when there are too few durations to test.")
    survival: list[Point] = Field(default=[], description="[duration, share that lasts longer].")


class Histogram(Record):
    """The completed durations."""

    edges: list[float]
    counts: list[int]


class Lifetimes(Record):
    """Gaps between failures, or repair times."""

    completed: int
    censored: int = Field(description="How many are still running, and so only known to be at least this long.")
    mean: float = Field(description="All time, censored included, over the number completed.")
    coefficient_of_variation: float | None = Field(description="Of the completed ones; 1 for an exponential law.")
    percentiles: dict[str, float | None] = Field(description="From the survival curve; null where it is not reached.")
    histogram: Histogram
    survival: list[Point] = Field(description="Kaplan-Meier: [duration, share that lasts longer] after each step.")
    fits: list[LifetimeFit]
    best_fit: str | None = Field(description="The law with the lowest AIC.")

    def fit(self, name: str | None) -> LifetimeFit | None:
        """The fit of this name."""
        return next((fit for fit in self.fits if fit.name == name), None)


def describe(completed: Floats, running: Floats) -> Lifetimes | None:
    """Summarise and fit the durations. None when no duration above zero has been completed."""
    completed = np.where(completed < 1 / LARGEST, 0.0, completed)
    if not completed.any():
        return None
    running = running[running > 0]
    times, shares = _kaplan_meier(completed, running)
    reached = np.searchsorted(-shares, np.array(_PERCENTILES) / 100 - 1 - 1e-9)
    shown = np.unique(np.linspace(0, len(times) - 1, _CURVE_POINTS).round().astype(int))
    bins = min(_MAX_BINS, math.ceil(math.sqrt(len(completed))))
    counts, edges = np.histogram(completed, bins, range=(0, completed.max()))

    # A duration of zero was too short for the time stamps to resolve, and most laws give it no density.
    resolved = np.where(completed > 0, completed, completed[completed > 0].min() / 2)
    fits = [_fit(law, resolved, running) for law in DISTRIBUTIONS]
    best = min((fit for fit in fits if fit.aic is not None), key=lambda fit: fit.aic or 0, default=None)
    return Lifetimes(
        completed=len(completed),
        censored=len(running),
        mean=(completed.sum() + running.sum()) / len(completed),
        coefficient_of_variation=(completed / completed.mean()).std(ddof=1) if len(completed) > 1 else None,
        percentiles={str(p): times[i] if i < len(times) else None for p, i in zip(_PERCENTILES, reached, strict=True)},
        histogram=Histogram(edges=edges.tolist(), counts=counts.tolist()),
        survival=[(0.0, 1.0), *zip(times[shown], shares[shown], strict=True)],
        fits=fits,
        best_fit=best.name if best else None,
    )


def _kaplan_meier(completed: Floats, running: Floats) -> tuple[Floats, Floats]:
    times, ended = np.unique(completed, return_counts=True)
    everything = np.sort(np.concatenate([completed, running]))
    at_risk = len(everything) - np.searchsorted(everything, times)
    return times, np.cumprod(1 - ended / at_risk, dtype=np.float64)


# The search passes through parameters at which densities underflow. Those count as impossible.
@np.errstate(all="ignore")
def _fit(kind: type[DurationDistribution], completed: Floats, running: Floats) -> LifetimeFit:
    if len(completed) < MIN_TO_FIT:
        return LifetimeFit(name=kind.name, status="too-few-data")
    mean = (completed.sum() + running.sum()) / len(completed)

    def log_likelihood(law: DurationDistribution) -> float:
        total = float(law.log_density(completed).sum() + law.log_survival(running).sum())
        return total if math.isfinite(total) else -1e300

    law = kind(mean)
    if kind.has_shape:
        found = optimize.minimize(
            lambda logs: -log_likelihood(kind(mean * math.exp(logs[0]), math.exp(logs[1]))) / len(completed),
            np.zeros(2),
            method="Nelder-Mead",
            bounds=_SEARCH,
            options={"initial_simplex": [[0, 0], [-0.5, 0], [0, -0.5]], "xatol": 1e-6, "fatol": 1e-10, "maxfev": 600},
        )
        law = kind(mean * math.exp(found.x[0]), math.exp(found.x[1]))
        if not found.success or found.fun > 1e100 or np.isclose(found.x[:, None], _SEARCH, atol=1e-2).any():
            return LifetimeFit(name=kind.name, status="failed")

    grid = np.linspace(0, max(completed.max(), running.max(initial=0)), _FIT_POINTS)
    percentiles = law.quantile(np.array(_PERCENTILES) / 100)
    return LifetimeFit(
        name=kind.name,
        status="ok",
        params=law.params(),
        log_likelihood=log_likelihood(law),
        aic=2 * len(law.params()) - 2 * log_likelihood(law),
        mean=finite(law.mean()),
        percentiles={str(p): finite(max(value, 0)) for p, value in zip(_PERCENTILES, percentiles, strict=True)},
        chi_square=_chi_square(law, completed, running),
        survival=list(zip(grid, np.exp(law.log_survival(grid)), strict=True)),
    )


def _chi_square(law: DurationDistribution, completed: Floats, running: Floats) -> ChiSquare | None:
    """A censored duration is spread over the bins it may yet end in, which makes the test slow to reject."""
    bins = min(_MAX_BINS, len(completed) // _EXPECTED_PER_BIN, math.ceil(2 * len(completed) ** 0.4))
    freedom = bins - 1 - len(law.params())
    if freedom < 1:
        return None
    edges = np.linspace(0, 1, bins + 1)
    observed = np.histogram(np.exp(law.log_survival(completed)), edges)[0].astype(float)
    still_ahead = np.maximum(np.exp(law.log_survival(running)), 1e-300)
    observed += np.diff([np.minimum(edge / still_ahead, 1).sum() for edge in edges])
    statistic = float(((observed - observed.mean()) ** 2).sum() / observed.mean())
    return ChiSquare(statistic=statistic, degrees_of_freedom=freedom, p_value=special.chdtrc(freedom, statistic))
