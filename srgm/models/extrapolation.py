"""What a model expects after the end of the history, for many parameter values at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from srgm.history import Floats

OverTime = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Extrapolation:
    """Arrays have a row for each parameter value. Times are in the history's unit and count from its end."""

    expected: OverTime
    """The failures expected up to each time."""
    intensity: OverTime
    """The expected failure intensity at each time."""
    residual: Floats
    """The defects left, as a column; infinite where the model has no total."""
    first_failure_hazard: OverTime | None = None
    """The cumulative hazard of the next failure. None for a Poisson process, where it equals `expected`."""
    mean_gaps: OverTime | None = None
    """The mean gap that follows so many further failures. None where the rate depends on time and not on the count."""


def depletion(residual: Floats, rate_per_defect: Floats) -> Extrapolation:
    """Defects that are each found at a constant rate, and removed at once."""
    return Extrapolation(
        expected=lambda times: residual * -np.expm1(-rate_per_defect * times),
        intensity=lambda times: residual * rate_per_defect * np.exp(-rate_per_defect * times),
        residual=residual,
        first_failure_hazard=lambda times: residual * rate_per_defect * times,
        mean_gaps=lambda found: 1 / (rate_per_defect * np.maximum(residual - found, 0.0)),
    )
