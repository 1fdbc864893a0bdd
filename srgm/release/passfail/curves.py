"""The growth curves. Each makes some function of a run's failure probability Q linear in one covariate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from srgm.history import Floats

Transform = Callable[[Floats], Floats]


@dataclass(frozen=True)
class GrowthCurve:
    """link(Q) = intercept + slope x covariate(stage number, failures before the stage)."""

    name: str
    link: Transform
    inverse: Transform
    covariate: Callable[[Floats, Floats], Floats]
    params: Callable[[Floats, Floats], dict[str, Floats]]
    """The model's own parameters, from the intercept and the slope."""
    limit: float | None = None
    """The covariate of an infinitely late stage, where Q must be a probability there too."""


def _capped_exp(value: Floats) -> Floats:
    return np.exp(np.minimum(value, 0))


# Lloyd and Lipow: stage k succeeds with P_inf - alpha / k.
HYPERBOLIC = GrowthCurve(
    "hyperbolic",
    link=np.asarray,
    inverse=np.asarray,
    covariate=lambda stage, _: 1 / stage,
    params=lambda intercept, slope: {"P_inf": 1 - intercept, "alpha": slope},
    limit=0.0,
)

# Stage k succeeds with 1 - (1 - P_0) exp(-alpha k).
EXPONENTIAL = GrowthCurve(
    "exponential",
    link=np.log,
    inverse=_capped_exp,
    covariate=lambda stage, _: stage,
    params=lambda intercept, slope: {"P_0": -np.expm1(intercept), "alpha": -slope},
)

# Stage k succeeds with P_0 / (P_0 + (1 - P_0) exp(-alpha k)).
LOGISTIC = GrowthCurve(
    "logistic",
    link=special.logit,
    inverse=special.expit,
    covariate=lambda stage, _: stage,
    params=lambda intercept, slope: {"P_0": special.expit(-intercept), "alpha": -slope},
)

# After j failures have been fixed a run fails with Q_0 q^j. With one failure a stage, this is Iyudu's likelihood
# of the run counts between failures.
IYUDU = GrowthCurve(
    "iyudu",
    link=np.log,
    inverse=_capped_exp,
    covariate=lambda _, failures_before: failures_before,
    params=lambda intercept, slope: {"Q_0": np.exp(intercept), "q": np.exp(slope)},
)

CURVES = (IYUDU, HYPERBOLIC, EXPONENTIAL, LOGISTIC)
