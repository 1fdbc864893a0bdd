"""The reliability of a whole system, its weakest parts, its cut sets, and each part's share of a target."""

import math
from collections.abc import Mapping
from itertools import islice
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import optimize

from srgm.errors import InputError
from srgm.forecasting import Forecast
from srgm.history import Floats
from srgm.release.acceptance.schema import Bounds, Confidence, Record, finite, tail
from srgm.system.description import Part, System, gates_of
from srgm.system.parts import DRAWS, hazard_of
from srgm.system.structure import CERTAIN, Structure

MAX_CUT_SETS = 200
"""The most minimal cut sets that are listed."""

_LARGEST_COUNT = 2**53


class Allocation(Record):
    """What a part must reach for the system to meet its target, if every other part does the same."""

    share: float = Field(description="Its share of the failure rate allowed to all parts.")
    reliability: float
    mtbf: float | None = Field(description="The same as an MTBF; null without a mission, or when it may never fail.")
    met: bool | None = Field(description="Whether the lower bound of its reliability reaches that; null when unknown.")


class PartResult(Record):
    """One part's reliability and its importance to the system."""

    name: str
    source: Literal["fixed", "tested", "forecast"]
    reliability: Bounds | None = Field(description="Over a whole mission; null when its forecast is missing.")
    importance: float | None = Field(description="Birnbaum's: system reliability with it perfect, less with it failed.")
    criticality: float | None = Field(description="The share of system failures that making it perfect would remove.")
    allocation: Allocation | None


class CutSet(Record):
    """Parts whose joint failure fails the system, none of which can be left out."""

    parts: list[str]
    probability: float | None


class SystemReliability(Record):
    """The chance that a system completes its mission without failure."""

    mission: float | None
    unit: str
    confidence: Confidence
    reliability: Bounds | None = Field(description="The estimate is the mean. Null when a part's forecast is missing.")
    failure_probability: float | None = Field(description="1 minus that estimate, without the loss of digits.")
    target: float | None
    probability_of_target: float | None = Field(description="The chance that the true reliability reaches the target.")
    parts: list[PartResult] = Field(description="The weakest first, by criticality.")
    cut_sets: list[CutSet] = Field(description=f"The {MAX_CUT_SETS} smallest at most, the likeliest first.")
    cut_set_count: int | None = Field(description="How many there are in all; null above 2^53.")
    notes: list[str]


def system_reliability(system: System, forecasts: Mapping[str, Forecast] | None = None) -> SystemReliability:
    """Solve the structure exactly, and carry each part's uncertainty through it.

    `forecasts` holds the forecast of each component that a part names.
    """
    structure = Structure(system)
    names, notes = structure.names, []
    hazards = np.full((len(names), DRAWS), np.nan)
    shuffler = np.random.default_rng(0)
    # Sorted, so that the same parts get the same draws however the structure is written.
    for name in sorted(names):
        try:
            hazards[names.index(name)] = shuffler.permutation(hazard_of(system.parts[name], system, forecasts or {}))
        except InputError as obstacle:
            notes.append(str(obstacle))
    known = not notes
    typical = _typical(hazards)
    failing = structure.failure_probability(hazards if np.ptp(hazards, axis=1).any() else typical) if known else None

    importance, criticality = _importance(structure, typical) if known else np.full((2, len(names)), np.nan)
    weights = {
        "equal": np.ones(len(names)),
        "size": np.array([system.parts[name].size or 0 for name in names]),
        "rate": typical[:, 0],
    }[system.allocation]
    allowed = _allocate(structure, weights, system.target) if system.target else None
    if system.target and known and allowed is None:
        notes.append("The target cannot be shared by present failure rates. Allocate it equally or by size.")
    parts = []
    for row, name in enumerate(names):
        bounds = None if np.isnan(typical[row, 0]) else _bounds(-np.expm1(-hazards[row]), system.confidence)
        parts.append(
            PartResult(
                name=name,
                source=_source(system.parts[name]),
                reliability=bounds,
                importance=finite(importance[row]),
                criticality=finite(criticality[row]),
                allocation=None if allowed is None else _allocation(allowed, row, bounds, system.mission),
            )
        )
    count, cut_sets = _cut_sets(structure, structure.failing(typical)[:, 0] if known else None)
    return SystemReliability(
        mission=system.mission,
        unit=system.unit,
        confidence=system.confidence,
        reliability=None if failing is None else _bounds(failing, system.confidence),
        failure_probability=None if failing is None else failing.mean(),
        target=system.target,
        probability_of_target=(
            (failing <= (1 - system.target) * (1 + 1e-9)).mean() if system.target and failing is not None else None
        ),
        parts=sorted(parts, key=lambda part: -round(part.criticality or 0, 12)),
        cut_sets=cut_sets,
        cut_set_count=count if count <= _LARGEST_COUNT else None,
        notes=notes + _assumptions(system),
    )


def _typical(hazards: Floats) -> Floats:
    """One column of hazards that give each part its mean reliability."""
    with np.errstate(divide="ignore"):
        mean = -np.log1p(np.expm1(-hazards).mean(axis=1))
    # The plain mean is never below that, and stays finite for a part that is all but sure to fail.
    return np.minimum(mean, hazards.mean(axis=1))[:, None]


def _source(part: Part) -> Literal["fixed", "tested", "forecast"]:
    return "forecast" if part.component else "tested" if part.time else "fixed"


def _bounds(failing: Floats, confidence: float) -> Bounds:
    least, most = np.quantile(failing, [tail(confidence), 1 - tail(confidence)])
    return Bounds.around(1 - (least if failing.min() == failing.max() else failing.mean()), 1 - most, 1 - least)


def _importance(structure: Structure, typical: Floats) -> tuple[Floats, Floats]:
    alone = np.eye(len(typical), dtype=bool)
    as_it_is = structure.failure_probability(typical)[0]
    if_perfect = structure.failure_probability(np.where(alone, 0.0, typical))
    if_failed = structure.failure_probability(np.where(alone, CERTAIN, typical))
    removed = 1 - if_perfect / as_it_is if as_it_is else np.zeros(len(typical))
    return np.maximum(if_failed - if_perfect, 0), np.maximum(removed, 0)


def _allocate(structure: Structure, weights: Floats, target: float) -> Floats | None:
    """Hazards in proportion to the weights at which the system just meets its target. In series they add up to it."""
    if not weights.sum() > 0:
        return None
    shares = weights / weights.sum()

    def excess(log_total: float) -> float:
        return structure.failure_probability(shares[:, None] * math.exp(log_total))[0] - (1 - target)

    # No structure is worse than the series of its parts.
    least, most = math.log(-math.log(target)) - 1, math.log(CERTAIN)
    return shares * math.exp(optimize.brentq(excess, least, most)) if excess(most) > 0 else None


def _allocation(allowed: Floats, row: int, present: Bounds | None, mission: float | None) -> Allocation:
    hazard = float(allowed[row])
    return Allocation(
        share=hazard / allowed.sum(),
        reliability=math.exp(-hazard),
        mtbf=finite(mission / hazard) if mission and hazard else None,
        met=None if present is None else (present.low or 0) >= math.exp(-hazard * (1 + 1e-9)),
    )


def _cut_sets(structure: Structure, failing: Floats | None) -> tuple[int, list[CutSet]]:
    count, smallest_first = structure.diagram.cut_sets()
    listed = [
        CutSet(
            parts=[structure.names[row] for row in rows],
            probability=None if failing is None else failing[list(rows)].prod(),
        )
        for rows in islice(smallest_first, MAX_CUT_SETS)
    ]
    return count, sorted(listed, key=lambda cut_set: -(cut_set.probability or 0))


def _assumptions(system: System) -> list[str]:
    notes = []
    if any(gate.failures_to_fail > 1 for gate in gates_of(system.structure)):
        notes.append(
            "Redundancy helps only if its parts fail independently. "
            "Copies of the same software fail together, so give them one name."
        )
    if system.components:
        notes.append("A live part counts every defect found in its component as one failure of that part.")
    return notes
