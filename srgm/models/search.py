"""Finds the highest point of a likelihood: a coarse grid, then Newton's method from each of its peaks.

The search runs on asinh(shape), which is linear near 0 and logarithmic far from it. The models put their limiting
cases at a shape of 0, so a supremum "at infinity" is an edge that the search reaches in a few steps.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from srgm.history import Floats
from srgm.models.likelihood import Likelihood, SearchAxis

Objective = Callable[[Floats], Floats]
"""Takes points as the rows of an array, and gives a value for each."""

_MAX_ITERATIONS = 200
_MAX_PEAKS = 3
_TOLERANCE = 1e-7
_ROUNDING = 1e-3
_LONGEST_STEP = 2.0
_BACKTRACK = 0.4 ** np.arange(1, 15)[:, None]
_RELATIVE_SPACING = 2e-4
_WIDEST_SPACING = 5e-4
# Keeps the arrays of one evaluation to a few megabytes when there are very many periods.
_CELLS_AT_ONCE = 500_000


class LocalOptimum(NamedTuple):
    """Where a climb ended."""

    point: Floats
    value: float
    hessian: Floats
    converged: bool


def shape_at(points: Floats) -> Floats:
    """The shapes at these points of the search space."""
    return np.sinh(np.atleast_2d(points).T)[:, :, None]


@lru_cache
def box(axes: tuple[SearchAxis, ...]) -> tuple[Floats, Floats]:
    """The lowest and the highest corner of the search space."""
    return np.arcsinh([axis.low for axis in axes]), np.arcsinh([axis.high for axis in axes])


def batches(likelihood: Likelihood, points: Floats) -> list[Floats]:
    """The points, in groups small enough to evaluate at once."""
    periods = likelihood.history.ends
    size = max(1, _CELLS_AT_ONCE // (1 if periods is None else len(periods)))
    return [points[first : first + size] for first in range(0, len(points), size)]


def objective_of(likelihood: Likelihood) -> Objective:
    """The profile log-likelihood over the search space."""
    return lambda points: np.concatenate([likelihood.profile(shape_at(part)) for part in batches(likelihood, points)])


def search(likelihood: Likelihood) -> LocalOptimum:
    """The highest of the local optima reached from the grid's peaks."""
    objective = objective_of(likelihood)
    if not likelihood.axes:
        return LocalOptimum(np.empty(0), 0.0, np.empty((0, 0)), converged=True)
    grid, neighbours = _grid(likelihood.axes)
    values = objective(grid)
    peaks = np.flatnonzero(values >= values[neighbours].max(axis=1))
    peaks = peaks[np.argsort(-values[peaks], kind="stable")[:_MAX_PEAKS]]
    optima = [climb(objective, grid[peak], *box(likelihood.axes), likelihood.failures) for peak in peaks]
    return max(optima, key=lambda optimum: optimum.value + _TOLERANCE * optimum.converged)


def climb(objective: Objective, point: Floats, low: Floats, high: Floats, size: int) -> LocalOptimum:
    """Newton's method within a box, for an objective that sums `size` terms."""
    spacing = np.minimum(_RELATIVE_SPACING, (high - low) / 4)
    with np.errstate(all="ignore"):
        value, gradient, hessian = _expand(objective, point, spacing, low, high)
        for _ in range(_MAX_ITERATIONS):
            # Differences are most accurate over a fixed small share of the distance in which one term bends.
            fitting = np.fmin(_RELATIVE_SPACING * np.sqrt(size / np.abs(hessian.diagonal())), _WIDEST_SPACING)
            too_coarse = (fitting < spacing / 30).any() or not np.isfinite(hessian.sum())
            if too_coarse:
                if spacing.max() < 1e-11:
                    break
                spacing = spacing / 10
                value, gradient, hessian = _expand(objective, point, spacing, low, high)
                continue
            spacing = fitting
            step = _newton_step(point, gradient, hessian, low, high)
            gain = float(gradient @ step)
            step = _shortened(step, point, low, high)
            trial = _snapped(point + step, low, high)
            if gain < _TOLERANCE:
                return LocalOptimum(trial if np.abs(step).max() < 1e-2 else point, value, hessian, converged=True)
            expansion = _expand(objective, trial, spacing, low, high)
            if not expansion[0] >= value:
                shorter = point + _BACKTRACK * step
                values = objective(shorter)
                if not values.max() > value:
                    return LocalOptimum(
                        point, value, hessian, converged=gain < _ROUNDING or _cornered(point, low, high)
                    )
                trial = shorter[values.argmax()]
                expansion = _expand(objective, trial, spacing, low, high)
            point, (value, gradient, hessian) = trial, expansion
    return LocalOptimum(point, value, hessian, converged=_cornered(point, low, high))


def _cornered(point: Floats, low: Floats, high: Floats) -> bool:
    """With no free axis there is no curvature to measure, and a steep edge may defeat the attempt."""
    return bool(((point <= low) | (point >= high)).all())


def _expand(
    objective: Objective, point: Floats, spacing: Floats, low: Floats, high: Floats
) -> tuple[float, Floats, Floats]:
    """The value, gradient and Hessian at a point, by differences from one call that stays inside the box."""
    offsets, first, second = _stencil(len(point))
    centre = np.minimum(np.maximum(point, low + spacing), high - spacing)
    points = centre + offsets * spacing
    points[0] = point
    values = objective(points)
    rises = values[2:] - values[1]
    hessian = (second @ rises) / (spacing[:, None] * spacing)
    return values[0], (first @ rises) / spacing + hessian @ (point - centre), hessian


def _newton_step(point: Floats, gradient: Floats, hessian: Floats, low: Floats, high: Floats) -> Floats:
    """The Newton step along the axes that are not pressed against an edge."""
    at_low, at_high = point <= low, point >= high
    if not (at_low.any() or at_high.any()):
        return _ascent(gradient, hessian)
    free = ~((at_low & (gradient <= 0)) | (at_high & (gradient >= 0)))
    while free.any():
        step = np.zeros(len(point))
        step[free] = _ascent(gradient[free], hessian[free][:, free])
        outward = (at_low & (step < 0)) | (at_high & (step > 0))
        if not outward.any():
            return step
        free &= ~outward
    return np.zeros(len(point))


def _ascent(gradient: Floats, hessian: Floats) -> Floats:
    """The Newton step, with curvature of the wrong sign turned round so that it always leads uphill."""
    curvatures, directions = np.linalg.eigh(hessian)
    slopes = gradient @ directions
    return directions @ (slopes / np.maximum(np.abs(curvatures), np.abs(slopes) / _LONGEST_STEP + 1e-300))


def _shortened(step: Floats, point: Floats, low: Floats, high: Floats) -> Floats:
    room = np.where(step > 0, high - point, point - low)
    return step * np.fmin.reduce(room / np.abs(step), initial=1.0)


def _snapped(point: Floats, low: Floats, high: Floats) -> Floats:
    return np.where(point < low + 1e-14, low, np.where(point > high - 1e-14, high, point))


@cache
def _stencil(size: int) -> tuple[Floats, Floats, Floats]:
    """Offsets around a centre, and the weights that turn the rises there into first and second differences.

    The first two offsets are zero: one for the point itself and one for the centre.
    """
    unit = np.eye(size)
    pairs = list(combinations(range(size), 2))
    arms = np.array([*unit, *(unit[i] + unit[j] for i, j in pairs)])
    bend = np.zeros((size, size, len(arms)))
    for i in range(size):
        bend[i, i, i] = 1.0
    for arm, (i, j) in enumerate(pairs, start=size):
        bend[i, j, [arm, i, j]] = bend[j, i, [arm, i, j]] = 0.5, -0.5, -0.5
    slope = np.eye(size, len(arms)) / 2
    return np.vstack([np.zeros((2, size)), arms, -arms]), np.hstack([slope, -slope]), np.dstack([bend, bend])


@lru_cache
def _grid(axes: tuple[SearchAxis, ...]) -> tuple[Floats, np.ndarray]:
    """Every combination of starting values, and for each the rows of those around it."""
    sizes = [len(axis.starts) for axis in axes]
    places = np.array(list(product(*map(range, sizes))))
    moves = np.array(list(product(*([-1, 0, 1] if size > 1 else [0] for size in sizes))))
    around = np.ravel_multi_index(tuple((places[:, None] + moves).transpose(2, 0, 1)), sizes, mode="clip")
    return np.clip(np.arcsinh(list(product(*(axis.starts for axis in axes)))), *box(axes)), around
