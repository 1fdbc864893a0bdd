"""Limits on how often the software fails."""

import math
from abc import abstractmethod
from typing import Literal

import numpy as np
from pydantic import Field

from srgm.forecasting import Distribution
from srgm.history import Floats, History
from srgm.release import wording
from srgm.release.criteria.base import ForecastCriterion, Unit, fall_not_shown, unit_length, unit_obstacle
from srgm.release.evidence import Positive
from srgm.release.gate_input import Flags, GateInput, SimulatedTesting


class _Rate(ForecastCriterion):
    unit: Unit = None

    def obstacle(self, case: GateInput) -> str | None:
        return unit_obstacle(self.unit, case.history)

    @abstractmethod
    def _allowed_per_unit(self) -> float:
        """The highest intensity, in the criterion's own unit."""

    def highest_intensity(self, history: History) -> float | None:
        length = unit_length(self.unit, history)
        return length and self._allowed_per_unit() / length

    def _length(self, history: History) -> float:
        return unit_length(self.unit, history) or 1.0

    def doubt(self, case: GateInput) -> str | None:
        holds = case.recent.steady_rate(self.confidence).item() <= self._allowed_per_unit() / self._length(case.history)
        return None if holds else fall_not_shown(case)

    def passes(self, futures: SimulatedTesting) -> Flags:
        highest = np.maximum(
            futures.bound(self._rates(futures), self.confidence), futures.recent.steady_rate(self.confidence)
        )
        return highest <= self._allowed_per_unit() / self._length(futures.case.history)

    def _rates(self, futures: SimulatedTesting) -> Floats:
        return futures.intensity

    def _unit(self, case: GateInput) -> str:
        return self.unit or case.history.unit


class FailureIntensity(_Rate):
    """At most so many failures per unit of the clock."""

    kind: Literal["failure-intensity"] = "failure-intensity"
    at_most: Positive

    def name(self, case: GateInput) -> str:
        return f"{self._noun('failures')} per {wording.singular(self._unit(case))}"

    def claim(self, case: GateInput) -> str:
        return f"{self.name(case)} are down to {wording.stated(self.at_most)} or fewer"

    def limit(self, case: GateInput) -> float:
        return self.at_most

    def distribution(self, case: GateInput) -> Distribution:
        return case.forecast.failure_intensity()

    def scale(self, case: GateInput) -> float:
        return self._length(case.history)

    def _allowed_per_unit(self) -> float:
        return self.at_most


class Mtbf(_Rate):
    """At least this mean time between failures."""

    kind: Literal["mtbf"] = "mtbf"
    at_least: Positive

    comparison = "at-least"

    def name(self, case: GateInput) -> str:
        return f"mean {self._unit(case)} between {self._noun('failures')}"

    def claim(self, case: GateInput) -> str:
        gap = wording.amount(wording.stated(self.at_least), self._unit(case))
        return f"{self._noun('failures')} are on average at least {gap} apart"

    def limit(self, case: GateInput) -> float:
        return self.at_least

    def distribution(self, case: GateInput) -> Distribution:
        return case.forecast.mtbf()

    def scale(self, case: GateInput) -> float:
        return 1 / self._length(case.history)

    def _allowed_per_unit(self) -> float:
        return 1 / self.at_least


class MissionReliability(_Rate):
    """At least this chance of running for a whole mission without a failure."""

    kind: Literal["mission-reliability"] = "mission-reliability"
    mission: Positive
    """How long the mission lasts."""
    at_least: float = Field(gt=0, lt=1)

    comparison = "at-least"

    def name(self, case: GateInput) -> str:
        against = f" against {self._noun('failures')}" if self.min_severity not in (None, "low") else ""
        return f"reliability over {wording.amount(wording.exact(self.mission), self._unit(case))}{against}"

    def claim(self, case: GateInput) -> str:
        return f"{self.name(case)} is at least {wording.percent(self.at_least)}"

    def limit(self, case: GateInput) -> float:
        return self.at_least

    def distribution(self, case: GateInput) -> Distribution:
        return case.forecast.mission_reliability(self.span(case.history, 0.0))

    def span(self, history: History, waits: Floats | float) -> float:
        return self.mission * self._length(history)

    def _rates(self, futures: SimulatedTesting) -> Floats:
        mission = self.span(futures.case.history, 0.0)
        return futures.expected_within(mission) / mission

    def _allowed_per_unit(self) -> float:
        return -math.log(self.at_least) / self.mission
