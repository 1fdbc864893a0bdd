"""A system's failure probability, as a function of its parts' hazards.

A part's hazard is the number of failures expected of it in one mission, so its reliability is exp(-hazard).
"""

import numpy as np

from srgm.history import Floats
from srgm.system.description import System
from srgm.system.diagram import DecisionDiagram

# Stands for a part that is sure to fail, and at once.
CERTAIN = 1e12

_SERIES_TERMS = 20


class Structure:
    """A system solved once, to be evaluated many times. Hazards have a row for each part and a column for each case."""

    def __init__(self, system: System) -> None:
        self.names = system.order
        self.diagram = DecisionDiagram(system.structure, self.names)
        self._standby = [
            ([self.names.index(name) for name in names], switch) for names, switch in system.standby_groups
        ]

    def failure_probability(self, hazards: Floats) -> Floats:
        """The system's failure probability in each case."""
        return np.clip(self.diagram.failure_probability(self.failing(hazards)), 0, 1)

    def failing(self, hazards: Floats) -> Floats:
        """Each part's failure probability. For a spare it is the chance given that all before it have failed.

        That makes a standby gate a parallel one of independent parts.
        """
        failing = -np.expm1(-hazards)
        for rows, switch in self._standby:
            cases, case_of = np.unique(hazards[rows], axis=1, return_inverse=True)
            used_up = _used_up(cases)[:, case_of]
            lost_in_switching = np.cumsum(used_up * (1 - switch ** np.arange(len(used_up)))[:, None], axis=0)
            none_left = np.cumsum(used_up[::-1], axis=0)[::-1]
            failed = none_left[1:] + lost_in_switching[:-1]
            failing[rows[1:]] = np.divide(failed[1:], failed[:-1], out=np.zeros_like(failed[1:]), where=failed[:-1] > 0)
        return np.minimum(failing, 1)


def _used_up(hazards: Floats) -> Floats:
    """The chance that 0, 1, ... all of the parts have failed, when each starts as the one before fails.

    This is the exponential of a bidiagonal matrix. Halving the mission and squaring back handles equal and wildly
    different rates alike, provided that the diagonal, which is known exactly, is restored at each step.
    """
    size = len(hazards) + 1
    rates = np.vstack([hazards, np.zeros(hazards.shape[1])]).T
    halvings = max(0, int(np.ceil(np.log2(max(rates.max(), 1e-300)))) + 1)
    states = np.arange(size)
    generator = np.zeros((len(rates), size, size))
    generator[:, states, states] = -rates / 2.0**halvings
    generator[:, states[:-1], states[1:]] = rates[:, :-1] / 2.0**halvings
    moves = np.broadcast_to(np.eye(size), generator.shape)
    for term in range(_SERIES_TERMS, 0, -1):
        moves = np.eye(size) + generator @ moves / term
    for left in range(halvings - 1, -1, -1):
        moves = moves @ moves
        moves[:, states, states] = np.exp(-rates / 2.0**left)
    return moves[:, 0].T
