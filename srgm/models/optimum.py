"""The maximum of a likelihood, and its diagnosis when it lies on a boundary."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from srgm.history import Floats, History
from srgm.models.likelihood import CONCENTRATED, NO_GROWTH, Likelihood, MomentFitted, step_counts
from srgm.models.search import box, search, shape_at

_FLAT = "The likelihood is flat around its best point, so the data do not determine this model's parameters."
# The curvature at which a parameter's standard error is a factor of about e^20.
_LEAST_CURVATURE = 2e-3
_NUDGE = 1e-7
_NOTICEABLE = 1e-4


@dataclass(frozen=True, eq=False)
class Optimum:
    """A maximum-likelihood estimate, in the coordinates of the search."""

    likelihood: Likelihood
    point: Floats
    log_scale: float
    hessian: Floats | None = None
    """Of the profile log-likelihood; None for a fit by moments."""
    converged: bool = True

    @classmethod
    def of(cls, likelihood: Likelihood) -> "Optimum":
        """Fit a model that lacks nothing."""
        if isinstance(likelihood, MomentFitted):
            shape, log_scale = likelihood.estimate()
            return cls(likelihood, np.arcsinh(shape.ravel()), log_scale)
        point, _, hessian, converged = search(likelihood)
        return cls(likelihood, point, best_log_scale(likelihood, shape_at(point)).item(), hessian, converged)

    @property
    def shape(self) -> Floats:
        return shape_at(self.point)

    @property
    def free(self) -> np.ndarray:
        """For each axis, whether the point lies between its edges."""
        low, high = box(self.likelihood.axes)
        return (low < self.point) & (self.point < high)

    def values(self) -> Floats:
        """The public parameters, finite or not."""
        return np.ravel(self.likelihood.params(self.shape, np.full((1, 1), self.log_scale)))

    def boundary(self) -> tuple[str, np.ndarray] | None:
        """Why this is not an ordinary optimum, and which parameters it determines all the same."""
        if self.hessian is None:
            return None
        nothing = np.zeros(len(self.likelihood.parameters), bool)
        free = self.free
        inner = self.hessian[free][:, free]
        flat = len(inner) > 0 and not (np.isfinite(inner).all() and np.linalg.eigvalsh(inner)[-1] < -_LEAST_CURVATURE)
        if free.all():
            return (_FLAT, nothing) if flat else None
        low = box(self.likelihood.axes)[0]
        edges = [
            axis.at_low if self.point[i] <= low[i] else axis.at_high
            for i, axis in enumerate(self.likelihood.axes)
            if not free[i]
        ]
        if flat or len(edges) > 1 or CONCENTRATED in edges:
            return (NO_GROWTH if len(edges) > 1 and CONCENTRATED not in edges else edges[0]), nothing
        falling, rising = escapes(self.likelihood, self.point[None])
        return edges[0], ~(falling | rising)

    def log_likelihood(self) -> float:
        """On the history itself, where the search may have used a condensed one."""
        history = self.likelihood.history
        if history.times is None:
            return float(self.log_terms(history)[1].sum())
        return float(self._log_rates(history).sum() - np.exp(self.log_scale + self.likelihood.terms(self.shape)[1][0]))

    def log_terms(self, history: History) -> tuple[Floats, Floats]:
        """For each step of a history: the failures expected, and the log-probability of what came."""
        log_expected = self.log_scale + self.likelihood.log_expected(self.shape, history)[0]
        expected = np.exp(log_expected)
        if history.times is not None:
            return expected, np.append(self._log_rates(history), 0.0) - expected
        counts = step_counts(history)
        return expected, np.where(counts > 0, counts * log_expected, 0.0) - expected - gammaln(counts + 1)

    def _log_rates(self, history: History) -> Floats:
        return self.log_scale + self.likelihood.log_rates(self.shape, history)[0]


def best_log_scale(likelihood: Likelihood, shape: Floats) -> Floats:
    """log(n / B) for each candidate, as a column."""
    return np.log(likelihood.failures) - likelihood.terms(shape)[1][:, None]


def stretched(likelihood: Likelihood, shape: Floats, log_scale: Floats) -> Floats:
    """The parameters of each candidate as a row, on the whole real line: as logs, or as asinh where signed."""
    columns = [
        np.arcsinh(value / likelihood.signed[name]) if name in likelihood.signed else np.log(value)
        for name, value in zip(likelihood.parameters, likelihood.params(shape, log_scale), strict=True)
    ]
    return np.hstack(columns)


def escapes(likelihood: Likelihood, points: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Which parameters fall, and which rise, without limit as any of these points nears an edge that it lies on.

    An edge stands in for a limit just beyond it, so such a parameter is one that a tiny step inward still changes.
    """
    low, high = box(likelihood.axes)
    inward = (points <= low).astype(float) - (points >= high)
    rows, axes = np.nonzero(inward)
    nudged = points[rows]
    nudged[np.arange(len(rows)), axes] += _NUDGE * inward[rows, axes]
    shape = shape_at(np.vstack([points[rows], nudged]))
    on_edge, inside = np.split(stretched(likelihood, shape, best_log_scale(likelihood, shape)), 2)
    change = np.where(np.isinf(on_edge), on_edge, on_edge - inside)
    # A change that is NaN counts both ways.
    return np.sum(~(change > -_NOTICEABLE), axis=0) > 0, np.sum(~(change < _NOTICEABLE), axis=0) > 0
