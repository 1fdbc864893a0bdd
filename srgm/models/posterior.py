"""Draws of a model's parameters in proportion to how well they fit, by adaptive importance sampling.

The prior is flat in the log of the scale and, unless the model says otherwise, in the search coordinates. Limiting
cases lie at a finite edge of those, so the draws exist also when the likelihood has no interior maximum.
"""

import numpy as np
from scipy.special import gammaincinv, logsumexp, ndtri, softmax

from srgm.history import Floats
from srgm.models.likelihood import MomentFitted
from srgm.models.optimum import Optimum
from srgm.models.search import batches, box, objective_of, shape_at

_ROUNDS = 5
_DRAWS_PER_ROUND = 600
# The proposals are Student's t, whose long tails reach what the curvature at the optimum does not show.
_FREEDOM = 3
_SEED = 4


def draw_parameters(optimum: Optimum, draws: int) -> tuple[Floats, Floats]:
    """Equally likely shapes and log scales. The same fit gives the same draws."""
    likelihood = optimum.likelihood
    # Evenly spread numbers leave less sampling error than random ones.
    evenly_spread = (np.arange(draws) + 0.5) * np.sqrt([[2], [3]]) % 1
    if isinstance(likelihood, MomentFitted):
        variances, directions = np.linalg.eigh(likelihood.covariance())
        errors = directions * np.sqrt(variances.clip(0)) @ ndtri(evenly_spread)
        return likelihood.from_params(*(optimum.values()[:, None] * np.exp(errors))[:, :, None])
    points, weights = _weighted_points(optimum) if likelihood.axes else (np.empty((1, 0)), np.ones(1))
    places = np.searchsorted(weights.cumsum(), (np.arange(draws) + 0.5) / draws)
    kept, chosen = np.unique(places, return_inverse=True)
    log_exposure = np.concatenate([likelihood.terms(shape_at(part))[1] for part in batches(likelihood, points[kept])])
    # Given the shape, scale x exposure has a gamma distribution.
    log_scale = np.log(gammaincinv(likelihood.failures, evenly_spread[0])) - log_exposure[chosen]
    return shape_at(points[places]), log_scale[:, None]


def _weighted_points(optimum: Optimum) -> tuple[Floats, Floats]:
    """Points of the search space and their posterior weights. Each round proposes near the best so far."""
    assert optimum.hessian is not None
    likelihood, size = optimum.likelihood, len(optimum.point)
    objective, (low, high) = objective_of(likelihood), box(likelihood.axes)
    rng = np.random.default_rng(_SEED)
    curvatures, directions = np.linalg.eigh(np.nan_to_num(optimum.hessian, posinf=0.0, neginf=0.0))
    centre, root = optimum.point, directions / np.sqrt(np.maximum(np.abs(curvatures), 0.25))
    points, log_density, proposals = np.empty((0, size)), np.empty(0), []
    weights = np.empty(0)
    for _ in range(_ROUNDS):
        proposals.append((centre, root))
        steps = rng.standard_normal((_DRAWS_PER_ROUND, size))
        steps /= np.sqrt(rng.chisquare(_FREEDOM, (_DRAWS_PER_ROUND, 1)) / _FREEDOM)
        # The centre is among them, so that even a best fit in a corner of the space has a point.
        new = np.vstack([np.clip(centre, low, high), centre + steps @ root.T])
        new = new[((low <= new) & (new <= high)).all(axis=1)]
        points = np.vstack([points, new])
        log_density = np.append(log_density, objective(new) + likelihood.log_prior(shape_at(new)))
        weights = softmax(log_density - logsumexp([_log_t(points, *proposal) for proposal in proposals], axis=0))
        centre = weights @ points
        # The last proposal, much shrunk, keeps the spread above 0 when one point holds all the weight.
        covariance = (weights * (points - centre).T) @ (points - centre) + root @ root.T / 100
        variances, directions = np.linalg.eigh(covariance)
        root = directions * np.sqrt(np.maximum(variances, 1e-24))
    order = np.argsort(points[:, 0])
    return points[order], weights[order]


def _log_t(points: Floats, centre: Floats, root: Floats) -> Floats:
    distances = np.square(np.linalg.solve(root, (points - centre).T)).sum(axis=0)
    return -(_FREEDOM + len(centre)) / 2 * np.log1p(distances / _FREEDOM) - np.linalg.slogdet(root)[1]
