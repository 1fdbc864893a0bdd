"""Software-reliability growth models, forecasts and release gates."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from srgm.errors import InputError

if TYPE_CHECKING:
    from srgm.forecasting import Forecast, ReleaseForecast, forecast, forecast_release
    from srgm.history import History
    from srgm.ingest.file_assessment import assess
    from srgm.ingest.files import read, read_defects
    from srgm.models import Fit, fit

__all__ = [
    "Fit",
    "Forecast",
    "History",
    "InputError",
    "ReleaseForecast",
    "assess",
    "fit",
    "forecast",
    "forecast_release",
    "read",
    "read_defects",
]

# Loaded on first use, so that the command line starts fast and can set up BLAS before numpy loads.
_HOMES = {
    "Fit": "srgm.models",
    "Forecast": "srgm.forecasting",
    "History": "srgm.history",
    "ReleaseForecast": "srgm.forecasting",
    "forecast_release": "srgm.forecasting",
    "assess": "srgm.ingest.file_assessment",
    "fit": "srgm.models",
    "forecast": "srgm.forecasting",
    "read": "srgm.ingest.files",
    "read_defects": "srgm.ingest.files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'srgm' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def _from_forecasting(name: str) -> Any:
    if name.startswith("__") and name != "__all__":
        raise AttributeError(name)
    return getattr(import_module("srgm.forecasting"), name)


# `srgm.forecast` is the function, and `from srgm.forecast import DefectPrior` works too.
sys.modules["srgm.forecast"] = ModuleType("srgm.forecast")
vars(sys.modules["srgm.forecast"])["__getattr__"] = _from_forecasting
