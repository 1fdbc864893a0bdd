"""Forecasts of the defects to come: for one failure history, and for a release among a product's others."""

from srgm.forecasting.backtest import Backtest, BacktestCase
from srgm.forecasting.distributions import Distribution
from srgm.forecasting.escapes.defects import ProductDefects
from srgm.forecasting.escapes.records import ReleaseActivity, ReleaseRecord, ReplayedRelease
from srgm.forecasting.escapes.result import ReleaseForecast, forecast_release
from srgm.forecasting.paths import Paths
from srgm.forecasting.prior import DefectPrior
from srgm.forecasting.result import Forecast, ModelForecast, forecast

__all__ = [
    "Backtest",
    "BacktestCase",
    "DefectPrior",
    "Distribution",
    "Forecast",
    "ModelForecast",
    "Paths",
    "ProductDefects",
    "ReleaseActivity",
    "ReleaseForecast",
    "ReleaseRecord",
    "ReplayedRelease",
    "forecast",
    "forecast_release",
]
