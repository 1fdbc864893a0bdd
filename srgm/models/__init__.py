"""Reliability growth models: fits, their uncertainty, and checks on them."""

from srgm.models.comparison import Comparison, compare
from srgm.models.fitting import Fit, fit
from srgm.models.prediction import Prediction
from srgm.models.registry import MODELS
from srgm.models.trend import laplace_trend

__all__ = ["MODELS", "Comparison", "Fit", "Prediction", "compare", "fit", "laplace_trend"]
