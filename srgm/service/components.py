"""A scope's components, ranked by their open and forecast defects and by their trend."""

from bisect import bisect_left
from collections import Counter
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field
from sqlalchemy import select
from sqlmodel import Session, col

from srgm.forecasting import Forecast
from srgm.history import History
from srgm.release import Evidence
from srgm.release.documents import Estimate, RateTrend
from srgm.release.evidence import default_horizon
from srgm.release.gate_input import forecast_of
from srgm.release.trend import trend_of
from srgm.service.results import Provenance, Result
from srgm.severity import SEVERITIES, Severity
from srgm.store import waivers
from srgm.store.observations import observe
from srgm.store.scopes import Scope, issue_filter
from srgm.store.tables import Issue, Project

Order = Literal["total", "open", "forecast", "trend"]

MAX_RANKED_COMPONENTS = 50
"""Components in a ranking. Those with the most open and recent defects are taken."""

_RECENT_SHARE = 0.25
_FEWEST_FOR_A_TREND = 10


class ComponentStanding(BaseModel):
    """One component's part of a scope. A defect with several components counts in each."""

    component: str | None = Field(description="Null for the defects that name none.")
    defects: int
    open: int = Field(description="Those that are waived are not counted.")
    open_by_severity: dict[Severity, int]
    waived: int
    new_defects: Estimate | None = Field(description="Its share of the scope's forecast for the horizon.")
    trend: RateTrend | None = Field(description="Null with fewer than 10 defects.")


class ComponentRanking(BaseModel):
    """A scope's components, those that need attention first."""

    horizon: float
    unit: str
    total: int = Field(description="How many components there are. At most 50 are ranked.")
    items: list[ComponentStanding]


class StoredRanking(ComponentRanking, Provenance):
    """A scope's latest ranking of components."""


def rank(session: Session, project_id: int, scope: Scope, evidence: Evidence, model: str | None) -> ComponentRanking:
    """Split a scope's forecast among its components. It fits, so only a worker may call it."""
    columns = select(
        *map(col, (Issue.number, Issue.components, Issue.severity, Issue.found_at)), waivers.is_open(scope)
    )
    counted = columns.where(col(Issue.excluded).is_(None), *issue_filter(session, project_id, scope))
    defects = session.connection().execute(counted.order_by(col(Issue.found_at))).all()
    history = evidence.history
    horizon = default_horizon(history)
    spellings: dict[str, str] = {}
    places: dict[str | None, list[int]] = {}
    for place, defect in enumerate(defects):
        for name in {spellings.setdefault(name.casefold(), name) for name in defect.components} or [None]:
            places.setdefault(name, []).append(place)
    if not any(places):
        return ComponentRanking(horizon=horizon, unit=history.unit, total=0, items=[])
    waived = waivers.in_force(session, project_id, scope)
    is_open = np.array([bool(defect[-1]) for defect in defects])
    weight = is_open.astype(int) + (np.arange(len(defects)) >= (1 - _RECENT_SHARE) * len(defects))
    # Defects with stray dates, or from before the release's start, lie at either end and are not in the history.
    dated = [each.found_at for each in observe(session, session.get_one(Project, project_id), scope).on_calendar or ()]
    first = bisect_left(defects, min(dated), key=lambda defect: defect.found_at) if dated else 0
    # A failure log is not made of these defects, so its forecast cannot be split by their components.
    whole = forecast_of(evidence, model) if dated and history.failures == len(dated) else None
    items = []
    for name in sorted(places, key=lambda name: -weight[places[name]].sum())[:MAX_RANKED_COMPONENTS]:
        still_open = [defects[place] for place in places[name] if is_open[place]]
        counts = Counter(defect.severity for defect in still_open if defect.number not in waived)
        standing = ComponentStanding(
            component=name,
            defects=len(places[name]),
            open=counts.total(),
            open_by_severity={severity: counts[severity] for severity in SEVERITIES},
            waived=len(still_open) - counts.total(),
            **_share_of(whole, [place - first for place in places[name] if 0 <= place - first < len(dated)], horizon),
        )
        items.append(standing)
    return ComponentRanking(horizon=horizon, unit=history.unit, total=len(places), items=items)


def ranking_of(result: Result, order: Order = "total") -> StoredRanking:
    """A stored ranking in one order: by open and forecast defects together, by either, or the most rising first."""
    ranking = StoredRanking.model_validate(result.parts["components"] | result.provenance)

    def key(each: ComponentStanding) -> tuple[float, ...]:
        expected = (each.new_defects.median or 0) if each.new_defects else 0
        rising = 1 - each.trend.probability_falling if each.trend else -1
        if each.trend and each.trend.direction == "rising":
            rising += 1
        first = {"total": each.open + expected, "open": each.open, "forecast": expected, "trend": rising}[order]
        return first, each.open + expected, rising, each.defects

    ranking.items.sort(key=key, reverse=True)
    return ranking


def _share_of(whole: Forecast | None, places: list[int], horizon: float) -> dict[str, Any]:
    if whole is None or whole.status != "ok" or (history := whole.history).times is None:
        return {"new_defects": None, "trend": None}
    # Both clocks only run forward, so the history's times are in the order in which the defects were found.
    own = History.from_times(history.times[places], history.end, history.clock, unit=history.unit, start=history.start)
    part = whole.part(own)
    trend = trend_of(part) if len(places) >= _FEWEST_FOR_A_TREND else None
    return {"new_defects": Estimate.of(part.new_defects(horizon)), "trend": trend}
