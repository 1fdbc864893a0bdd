"""The random numbers of the simulation. They are fixed, so a forecast changes only when its data do."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri

from srgm.history import Floats

_SEED = 1


@dataclass(frozen=True)
class FixedNoise:
    """Each random input of the simulation, for each draw. Those not marked as normal are uniform from 0 to 1."""

    hypothesis: Floats
    level: Floats
    endless: Floats
    ramp: Floats
    fade: Floats
    """Normal."""
    swell: Floats
    """Normal."""
    burst: Floats
    """Normal."""
    steps: Floats
    """Normal, at [step, kind, draw], for three kinds: wander, swell and burst."""


@cache
def noise_for(draws: int, steps: int) -> FixedNoise:
    """Evenly spread numbers, which leave less sampling error than random ones. `draws` must be even."""
    index = np.arange(draws) + 0.5
    level, endless, ramp, fade, swell, burst = np.sqrt([2, 3, 5, 7, 11, 13])[:, None] * index % 1
    half = np.random.default_rng(_SEED).standard_normal((steps, 3, draws // 2))
    mirrored = np.stack([half, -half], axis=-1).reshape(steps, 3, draws)
    return FixedNoise(index / draws, level, endless, ramp, ndtri(fade), ndtri(swell), ndtri(burst), mirrored)


@cache
def share_noise(draws: int, kind: int) -> Floats:
    """Evenly spread uniform numbers for a part's share of the whole, unrelated to `FixedNoise` and to other kinds."""
    return np.sqrt((17, 19, 23, 29, 31, 37, 41, 43)[kind % 8]) * (np.arange(draws) + 0.5) % 1
