"""The constants that were tuned on the benchmark. `benchmarks/forecast_holdout.py` checks them on held-out products.

Variances are of the logarithm of the rate, and time is in lengths of the history.
"""

from dataclasses import dataclass, replace

from srgm.history import Clock


@dataclass(frozen=True)
class Tuning:
    """The priors of the combined forecast. Odds are relative to those of an infinite-failure curve."""

    adaptive_odds: float = 1.3
    """For the adaptive model."""
    swell_odds: float = 1.8
    """For a rate that departs from its curve for a while and returns (a swell)."""
    wander_odds: float = 0.12
    """For one whose logarithm follows a random walk (wander)."""
    ramp_up: float = 0.0
    """The mean rise still to come in the log rate of a stream that has only just begun."""
    finite_odds: float = 0.06
    """For a finite-failure curve. These are the most optimistic, and predict real histories worst."""
    textbook_odds: float = 1.5
    """For a short-tailed curve followed exactly. Real scatter soon rules that out, so it is cheap to allow."""
    wander: float = 2.0
    """The variance that a wandering rate gains in a history's length."""
    swell: float = 1.0
    """The variance of a full swell."""
    surprise: float = 0.2
    """The wander allowed for in the future of even the steadiest past."""
    trust: float = 0.45
    """The power of the predictive likelihood in the weights: below 1, because no model is the truth."""


TUNINGS: dict[Clock, Tuning] = {
    "test": Tuning(),
    # Reports to a tracker follow how much the product is used, which starts small and changes for good.
    "calendar": replace(Tuning(), adaptive_odds=8.0, swell_odds=0.05, wander_odds=2.7, ramp_up=1.0, textbook_odds=5.0),
}
