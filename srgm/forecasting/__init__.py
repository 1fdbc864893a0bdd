"""Forecasts of failures to come: several models, weighted by how they have predicted this history."""

from srgm.forecasting.backtest import Backtest, BacktestCase
from srgm.forecasting.distributions import Distribution
from srgm.forecasting.paths import Paths
from srgm.forecasting.prior import DefectPrior
from srgm.forecasting.result import Forecast, ModelForecast, forecast

__all__ = ["Backtest", "BacktestCase", "DefectPrior", "Distribution", "Forecast", "ModelForecast", "Paths", "forecast"]
