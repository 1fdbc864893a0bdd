"""Forecasts the open backlog from a life table of times to fix. Ages are in lengths of the history."""

from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from srgm.history import Floats, History

# Each band of ages is twice as long as the last. An equal chance of a fix in each means that old defects linger.
_BANDS = np.append(0.0, 2.0 ** np.arange(-12, 12))
_AGES = np.append(0.0, 2.0 ** np.arange(-15, 11.01, 1 / 8))
_MEMORY = 0.5
_SEED = 2
_SCENARIOS = 50
# However well past fixes are known, a team's pace changes, here by about 30%.
_PACES = np.exp(0.3 * ndtri((np.arange(_SCENARIOS) + 0.5) / _SCENARIOS))
_MOST_OPEN_AGES = 200


def backlog(history: History, times: Floats, new: Floats) -> tuple[Floats, Floats]:
    """The open defects at each time in each draw, and the chance that one open today is still open then."""
    assert history.times is not None and history.fix_times is not None
    rng = np.random.default_rng(_SEED)
    span = history.end or 1.0
    found, fixed, ahead = history.times / span, history.fix_times / span, times / span
    ages = history.end / span - found[np.isinf(fixed)]
    open_now = len(ages)
    if open_now > _MOST_OPEN_AGES:
        ages = np.quantile(ages, (np.arange(_MOST_OPEN_AGES) + 0.5) / _MOST_OPEN_AGES)
    elif not open_now:
        ages = np.zeros(1)

    arrivals = np.diff(new, prepend=0.0)
    still_open, mean_open, outlast_step = np.empty((3, *new.shape))
    for scenario, hazard in enumerate(_hazards(found, fixed, history.end / span, rng)):
        draws = slice(scenario, None, _SCENARIOS)
        waited = np.interp(ages[:, None] + ahead, _BANDS, hazard) - np.interp(ages, _BANDS, hazard)[:, None]
        cohorts = _cohort_survival(hazard, ahead)
        still_open[draws] = np.exp(-waited).mean(axis=0)
        mean_open[draws] = open_now * still_open[draws] + arrivals[draws] @ cohorts
        outlast_step[draws] = cohorts.diagonal()

    # One pooled chance of staying open through each step keeps the mean exact, without following every defect.
    before = np.column_stack([np.full(len(new), open_now), mean_open[:, :-1]])
    stay = np.clip((mean_open - arrivals * outlast_step) / np.maximum(before, 1e-12), 0.0, 1.0)
    counts = rng.binomial(arrivals.astype(np.int64), outlast_step)
    carried = np.full(len(new), open_now)
    for step in range(len(times)):
        counts[:, step] += rng.binomial(carried, stay[:, step])
        carried = counts[:, step]
    return counts.astype(np.float64), still_open


def _hazards(found: Floats, fixed: Floats, end: float, rng: Generator) -> Floats:
    """Draws of the cumulative hazard of a fix at each band's edge, from a life table that favours recent work."""
    age = np.minimum(fixed, end) - found
    is_fixed = np.isfinite(fixed)
    chance = (is_fixed.sum() + 0.1) / (len(found) + 1) / len(_BANDS)
    hazards = np.zeros((_SCENARIOS, len(_BANDS)))
    for band, (low, high) in enumerate(pairwise(_BANDS), start=1):
        weight = (age >= low) * np.exp((found + np.minimum(age, high) - end) / _MEMORY)
        fixed_here = is_fixed & (age < high)
        # The band before counts as one more defect, which carries the table on past the oldest age seen.
        fixes = weight[fixed_here].sum() + chance
        stays = (weight * np.clip((age - low) / (high - low), 0, 1))[~fixed_here].sum() + 1 - chance
        chance = float(np.clip(fixes / (fixes + stays), 1e-6, 0.9))
        hazards[:, band] = -np.log(np.maximum(rng.beta(stays, fixes, _SCENARIOS), 1e-9))
    return hazards.cumsum(axis=1) * _PACES[:, None]


def _cohort_survival(hazard: Floats, times: Floats) -> Floats:
    """The chance that a defect found during step i is open at the end of step j, at [i, j]."""
    survival = np.exp(-np.interp(_AGES, _BANDS, hazard))
    area = np.append(0.0, np.cumsum(np.diff(_AGES) * (survival[1:] + survival[:-1]) / 2))
    edges = np.append(0.0, times)
    since = times - edges[:, None]
    covered = np.interp(since, _AGES, area) + survival[-1] * np.maximum(since - _AGES[-1], 0.0)
    return np.clip(-np.diff(covered, axis=0) / np.maximum(np.diff(edges), 1e-300)[:, None], 0.0, 1.0)
