"""Backtests: forecasts made from earlier cutoffs of a history, compared with what followed."""

from collections.abc import Callable
from dataclasses import dataclass

from srgm.forecasting.distributions import Distribution
from srgm.history import History

_CASES = 6


@dataclass(frozen=True)
class BacktestCase:
    """A forecast made from the data up to `cutoff`, as a median and 90% interval, beside what then happened."""

    cutoff: float
    horizon: float
    low: float
    median: float
    high: float
    observed: int


@dataclass(frozen=True)
class Backtest:
    """Past forecasts of new defects, oldest first, over periods that do not overlap."""

    cases: tuple[BacktestCase, ...]

    @property
    def above(self) -> int:
        """How many outcomes were over the interval."""
        return sum(case.observed > case.high for case in self.cases)

    @property
    def below(self) -> int:
        """How many outcomes were under the interval."""
        return sum(case.observed < case.low for case in self.cases)

    @property
    def inside(self) -> int:
        """How many outcomes were within the interval."""
        return len(self.cases) - self.above - self.below


def run_backtest(
    history: History, horizon: float, predict: Callable[[History, float], Distribution | None]
) -> Backtest:
    """Step back from the end a horizon at a time, until `predict` has too little to go on."""
    cases: list[BacktestCase] = []
    later = history
    while len(cases) < _CASES and later.end > horizon:
        earlier = later.until(later.end - horizon)
        span = later.end - earlier.end
        predicted = predict(earlier, span)
        if predicted is None:
            break
        low, high = predicted.interval()
        cases.append(BacktestCase(earlier.end, span, low, predicted.median, high, later.failures - earlier.failures))
        later = earlier
    return Backtest(tuple(reversed(cases)))
