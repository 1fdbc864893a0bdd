"""The forecast figures as Prometheus gauges."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import get_args

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, Metric, generate_latest
from prometheus_client.registry import Collector
from sqlmodel import col, select

from api.http.access import AnyActor, Db
from srgm.errors import InputError, ServiceError
from srgm.release.documents import Estimate, Verdict
from srgm.service.access import Actor
from srgm.service.summaries import VerdictSummary, summary_of
from srgm.store.database import Database
from srgm.store.scopes import Scope
from srgm.store.tables import Project, Release

router = APIRouter(prefix="/v1", tags=["Forecasts"])

Sample = tuple[str, dict[str, str], float]

_PREFIX = "srgm_forecast_"
_HELP = {
    "verdict": "1 for the verdict that stands now, and 0 for the other two.",
    "stale": "1 while the data are newer than the forecast, or there is no forecast.",
    "computed_timestamp_seconds": "When the forecast was computed.",
    "data_end_timestamp_seconds": "How far its data reach.",
    "found_defects": "Defects found so far.",
    "open_defects": "Defects found and not fixed, by severity.",
    "residual_defects": "Defects not yet found.",
    "new_defects": "Defects that will be found within the horizon.",
    "horizon": "The horizon, in the history's unit.",
    "failure_intensity": "Failures per unit of the history's clock, now.",
    "failure_rate_falling_probability": "The chance that the failure rate is falling.",
    "ready_timestamp_seconds": "When the gate is expected to say go.",
}
_ESTIMATES = ("low", "median", "high")


class _Gauges(Collector):
    def __init__(self) -> None:
        self._families = {name: Metric(_PREFIX + name, text, "gauge") for name, text in _HELP.items()}

    def add(self, project: str, release: str | None, seen: VerdictSummary | None) -> None:
        for name, labels, value in _without_forecast() if seen is None else _samples(seen):
            scope = {"project": project, "release": release or ""}
            self._families[name].add_sample(_PREFIX + name, scope | labels, value)

    def collect(self) -> Iterator[Metric]:
        return iter(self._families.values())


@router.get("/gauges", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def get_gauges(caller: AnyActor, database: Db) -> Response:
    """The figures of each project that the token reaches, and of its declared, unfinished releases."""
    gauges = _Gauges()
    for project, release in _kept_fresh(database, caller):
        seen = None
        with suppress(InputError, ServiceError):
            seen = summary_of(database, project, Scope(release=release))
        gauges.add(project.slug, release, seen)
    registry = CollectorRegistry()
    registry.register(gauges)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)


def _kept_fresh(database: Database, caller: Actor) -> list[tuple[Project, str | None]]:
    reached = [caller.reaches()]
    with database.read() as session:
        projects = session.exec(select(Project).where(*reached)).all()
        releases = session.exec(select(Project, Release.name).join(Release).where(~col(Release.finished), *reached))
        return [*((project, None) for project in projects), *((project, name) for project, name in releases)]


def _without_forecast() -> Iterator[Sample]:
    yield from _verdict("insufficient-evidence")
    yield "stale", {}, 1


def _verdict(standing: Verdict) -> Iterator[Sample]:
    return (("verdict", {"verdict": verdict}, verdict == standing) for verdict in get_args(Verdict))


def _samples(seen: VerdictSummary) -> Iterator[Sample]:
    forecast, ready, unit = seen.forecast, seen.readiness.ready, {"unit": seen.forecast.unit}
    yield from _verdict(seen.readiness.verdict)
    yield "stale", {}, seen.stale
    yield "computed_timestamp_seconds", {}, seen.computed_at.timestamp()
    yield "found_defects", {}, forecast.observed.defects
    yield "horizon", unit, forecast.horizon
    if forecast.end_date:
        yield "data_end_timestamp_seconds", {}, forecast.end_date.timestamp()
    for severity, count in (forecast.observed.open_by_severity or {}).items():
        yield "open_defects", {"severity": severity}, count
    yield from _estimate("residual_defects", {}, forecast.residual_defects)
    yield from _estimate("new_defects", {}, forecast.new_defects)
    yield from _estimate("failure_intensity", unit, forecast.failure_intensity)
    if forecast.trend:
        yield "failure_rate_falling_probability", {}, forecast.trend.probability_falling
    for end, moment in zip(_ESTIMATES, (ready.early, ready.expected, ready.late), strict=True):
        if moment and moment.date:
            yield "ready_timestamp_seconds", {"estimate": end}, moment.date.timestamp()


def _estimate(name: str, labels: dict[str, str], estimate: Estimate | None) -> Iterator[Sample]:
    for end in _ESTIMATES if estimate else ():
        value = getattr(estimate, end)
        yield name, labels | {"estimate": end}, math.inf if value is None else value
