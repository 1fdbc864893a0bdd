"""Each part's hazard over the mission, as equally likely draws."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import special

from srgm.errors import InputError
from srgm.forecasting import Forecast
from srgm.history import Floats
from srgm.system.description import Part, System
from srgm.system.structure import CERTAIN
from srgm.units import conversion_factor

DRAWS = 1_000

_SHARES = (np.arange(DRAWS) + 0.5) / DRAWS
_DAYS_IN = {"second": 1 / 86_400, "minute": 1 / 1_440, "hour": 1 / 24, "day": 1, "week": 7, "year": 365.25}


def hazard_of(part: Part, system: System, forecasts: Mapping[str, Forecast]) -> Floats:
    """The quantiles of the part's hazard. Raises InputError when its forecast is missing or cannot be used."""
    mission = system.mission or math.nan
    hazard: Floats | float
    with np.errstate(divide="ignore"):
        if part.component:
            hazard = -np.log(_forecast_reliability(part.component, system, forecasts))
        elif part.failures is not None and part.time:
            # The rate's posterior under a flat prior, whose upper quantiles are the exact chi-square limits.
            hazard = special.gammaincinv(part.failures + 1, _SHARES) * mission / part.time
        elif part.reliability is not None:
            hazard = -np.log(part.reliability)
        elif part.failure_probability is not None:
            hazard = -np.log1p(-part.failure_probability)
        else:
            hazard = mission / part.mtbf if part.mtbf else mission * (part.failure_rate or 0)
    return np.broadcast_to(np.minimum(np.abs(hazard), CERTAIN), DRAWS)


def _forecast_reliability(component: str, system: System, forecasts: Mapping[str, Forecast]) -> Floats:
    forecast = forecasts.get(component)
    if forecast is None or forecast.status != "ok":
        raise InputError(
            f"The component {component!r} has no forecast. {forecast.reason if forecast else 'It has no data.'}"
        )
    history, mission = forecast.history, system.mission or math.nan
    days = _DAYS_IN.get(system.unit.casefold().removesuffix("s"))
    if history.clock == "calendar" and days:
        mission *= days
    elif factor := conversion_factor(system.unit, history.unit):
        mission *= factor
    else:
        raise InputError(
            f"The system is in {system.unit}, but the component {component!r} is in {history.unit}. "
            "State both in one unit."
        )
    reliability = forecast.mission_reliability(mission)
    return np.array([reliability.quantile(share) for share in _SHARES])
