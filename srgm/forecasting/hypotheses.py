"""The grid of hypotheses. Each is a growth model, one set of its shape parameters, and one kind of noise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srgm.forecasting.members import ADAPTIVE, CONSTANT, Member
from srgm.forecasting.periods import PERIODS
from srgm.forecasting.tuning import Tuning
from srgm.history import Floats

SWELLS = 10.0
"""A swell is a temporary rise or fall of the rate. This is how fast one fades, per length of the history."""

_MILD_BURSTS = 0.15 / PERIODS
_HEAVY_BURSTS = 1.0 / PERIODS
_RESTART_TIMES = 1 - np.geomspace(1 / 64, 1 / 2, 10)
_RESTART_ODDS = 0.4
_CONSTANT_ODDS = 0.3
# A long-lived product's stream is far smoother than a release's. Only plenty of data can show it, so the odds are low.
_CALMER = (0.25, 0.05)
_CALM_ODDS = 0.03


class _Regime(NamedTuple):
    odds: float
    wander: float = 0.0
    swell: float = 0.0
    bursts: float = _MILD_BURSTS
    restart: float = np.inf


@dataclass(frozen=True)
class HypothesisGrid:
    """One hypothesis at each index of the arrays."""

    members: tuple[Member, ...]
    member: NDArray[np.intp]
    shape: NDArray[np.intp]
    """A row in the members' shapes, laid end to end."""
    prior: Floats
    wander: Floats
    """The variance that the log rate gains, for good, in a history's length."""
    swell: Floats
    """The variance of a departure that fades again."""
    bursts: Floats
    """The variance that passing bursts give the relative count of a period, times that period's length."""
    restart: Floats
    """When the rate started afresh, as with a new build or a new test campaign; infinite for never."""

    def shares(self, edges: Floats) -> Floats:
        """`Member.shares` for every shape."""
        return np.concatenate([member.shares(edges) for member in self.members])

    def rates(self, times: Floats) -> Floats:
        """`Member.rates` for every shape."""
        return np.concatenate([member.rates(times) for member in self.members])


def hypotheses_of(members: tuple[Member, ...], tuning: Tuning, drift_scale: float) -> HypothesisGrid:
    blocks = []
    first_shape = 0
    for index, member in enumerate(members):
        regimes = np.array(_regimes(member, tuning, tuning.wander * drift_scale))
        shapes = len(member.shapes)
        regimes[:, 0] /= shapes
        shape = first_shape + np.repeat(np.arange(shapes), len(regimes))
        blocks.append(np.column_stack([np.full(len(shape), index), shape, np.tile(regimes, (shapes, 1))]))
        first_shape += shapes
    owner, shape, odds, wander, swell, bursts, restart = np.concatenate(blocks).T.copy()
    return HypothesisGrid(members, owner.astype(np.intp), shape.astype(np.intp), odds, wander, swell, bursts, restart)


def _regimes(member: Member, tuning: Tuning, wander: float) -> list[_Regime]:
    exact, bursty = _Regime(1 / 2, bursts=0.0), _Regime(1 / 2, bursts=_HEAVY_BURSTS)
    swelling = [_Regime(tuning.swell_odds / 2, swell=tuning.swell * size) for size in (0.3, 1.0)]
    if member is CONSTANT:
        return _scaled([exact, bursty], _CONSTANT_ODDS)
    if member is ADAPTIVE:
        wandering = [_Regime(tuning.wander_odds / 4, wander * size) for size in (0.1, 0.3, 1.0, 3.0)]
        restarts = [_Regime(1.0, wander * size, restart=time) for time in _RESTART_TIMES for size in (0.0, 0.3)]
        usual = _scaled(swelling + wandering, tuning.adaptive_odds) + _scaled(restarts, _RESTART_ODDS / len(restarts))
        return usual + [_calmed(regime, share) for regime in usual for share in _CALMER]
    wandering = [_Regime(tuning.wander_odds / 2, wander * size) for size in (0.3, 1.0)]
    odds = tuning.finite_odds if member.curve.finite else 1.0
    exact_odds = tuning.textbook_odds if member.short_tailed else odds
    return _scaled([exact], exact_odds) + _scaled([bursty, *swelling, *wandering], odds)


def _calmed(regime: _Regime, share: float) -> _Regime:
    return regime._replace(odds=regime.odds * _CALM_ODDS, swell=regime.swell * share, bursts=regime.bursts * share)


def _scaled(regimes: list[_Regime], odds: float) -> list[_Regime]:
    return [regime._replace(odds=regime.odds * odds) for regime in regimes]
