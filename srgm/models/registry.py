"""Every model, by its public name."""

from collections.abc import Callable
from functools import partial

from srgm.models.counting.discrete_growth import DiscreteGrowth
from srgm.models.counting.geometric import Geometric
from srgm.models.counting.jelinski_moranda import JelinskiMoranda, Lipow, SchickWolverton
from srgm.models.counting.shooman import Shooman
from srgm.models.counting.sukert_weibull import SukertWeibull
from srgm.models.curves.exponential import GoelOkumoto, MusaBasic
from srgm.models.curves.extreme import Frechet, Gompertz, TruncatedExtremeMin
from srgm.models.curves.gamma import DelayedS, GammaCurve
from srgm.models.curves.logistic import InflectionS, LogLogistic
from srgm.models.curves.normal import LogNormalCurve, TruncatedNormal
from srgm.models.curves.pareto import Pareto
from srgm.models.curves.unbounded import ConstantRate, MusaOkumoto, PowerLaw
from srgm.models.curves.weibull import WeibullCurve
from srgm.models.likelihood import Likelihood
from srgm.models.poisson import Curve, CurveLikelihood

FINITE: dict[str, Curve] = {
    "goel-okumoto": GoelOkumoto(),
    "gamma": GammaCurve(),
    "pareto": Pareto(),
    "weibull": WeibullCurve(),
    "log-normal": LogNormalCurve(),
    "log-logistic": LogLogistic(),
    "frechet": Frechet(),
    "truncated-normal": TruncatedNormal(),
    "inflection-s": InflectionS(),
    "gompertz": Gompertz(),
    "truncated-extreme-min": TruncatedExtremeMin(),
}
"""The families of the form a F(t). `delayed-s` is finite too, but is one member of `gamma`."""

CURVES: dict[str, Curve] = {
    **FINITE,
    "delayed-s": DelayedS(),
    "musa-okumoto": MusaOkumoto(),
    "power-law": PowerLaw(),
    "constant-rate": ConstantRate(),
}

LIKELIHOODS: dict[str, Callable[..., Likelihood]] = {
    **{name: partial(CurveLikelihood, curve) for name, curve in CURVES.items()},
    "musa-basic": MusaBasic,
    "jelinski-moranda": JelinskiMoranda,
    "shooman": Shooman,
    "schick-wolverton": SchickWolverton,
    "lipow": Lipow,
    "geometric": Geometric,
    "discrete-growth": DiscreteGrowth,
    "sukert-weibull": SukertWeibull,
}
"""Each takes a history, and the model's own options by keyword."""

MODELS = tuple(LIKELIHOODS)

WITH_COVARIATES = ("goel-okumoto", "weibull", "delayed-s", "inflection-s")
"""The curves that serve as a baseline hazard under covariates."""
