"""The headline of a result, for readers that show many at once: the overview, badges and gauges."""

from dataclasses import dataclass
from datetime import datetime
from threading import Lock

from cachetools import LRUCache

from srgm.release import Readiness
from srgm.release.documents import ForecastSummary
from srgm.service import results
from srgm.store.database import Database
from srgm.store.scopes import Scope
from srgm.store.stored_results import Query
from srgm.store.tables import Project

_SUMMARIES_KEPT = 5000
_BULKY_FIELDS = ("models", "backtest", "design")


@dataclass(frozen=True)
class VerdictSummary:
    """A verdict as it stands now, and its forecast without the long lists."""

    readiness: Readiness
    forecast: ForecastSummary
    stale: bool
    computed_at: datetime
    error: str | None


# A tag changes whenever the verdict could, time passing included, so an entry never has to be dropped.
_summaries: LRUCache[str, VerdictSummary] = LRUCache(_SUMMARIES_KEPT)
_summaries_lock = Lock()


def summary_of(database: Database, project: Project, scope: Scope) -> VerdictSummary | None:
    """A scope's headline, or None until there is one. It asks and raises as `results.fetch` does."""
    query = Query(scope=scope)
    if (latest := results.look_up(database, project, query)) is None:
        return None
    with _summaries_lock:
        known = _summaries.get(latest.tag("summary"))
    if known is not None or (result := results.fetch(database, project, query)) is None:
        return known
    forecast = {name: value for name, value in result.parts["forecast"].items() if name not in _BULKY_FIELDS}
    made = VerdictSummary(
        result.readiness, ForecastSummary.model_validate(forecast), result.stale, result.view.computed_at, result.error
    )
    with _summaries_lock:
        _summaries[result.tag("summary")] = made
    return made
