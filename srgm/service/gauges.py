"""The forecast figures as Prometheus gauges."""

import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any, get_args

from prometheus_client import Metric

from srgm.release.documents import Verdict
from srgm.service.access import Actor
from srgm.service.summaries import LatestVerdict, latest_verdicts
from srgm.store import stored_results
from srgm.store.database import Database
from srgm.store.errors import NotFoundError
from srgm.store.scopes import Scope
from srgm.store.stored_results import Query

Sample = tuple[str, dict[str, str], float]


_PREFIX = "srgm_forecast_"


_HELP = {
    "verdict": "1 for the verdict that stands now, and 0 for the other two.",
    "stale": "1 while the data are newer than the forecast, or there is no forecast.",
    "computed_timestamp_seconds": "When the forecast was computed.",
    "data_end_timestamp_seconds": "How far its data reach.",
    "found_defects": "Defects found so far.",
    "open_defects": "Defects found and not fixed, by severity.",
    "escapes": "Defects still to be reported against a release in its first days after shipping.",
    "escapes_so_far": "Defects already reported in those days.",
    "escapes_usual": "The mean number that the last three releases had in those days.",
    "residual_defects_within_life": "Defects that will still be found within the software's life.",
    "residual_defects": "Defects not yet found, however long the search goes on.",
    "new_defects": "Defects that will be found within the horizon.",
    "horizon": "The horizon, in the history's unit.",
    "failure_intensity": "Failures per unit of the history's clock, now.",
    "failure_rate_falling_probability": "The chance that the failure rate is falling.",
    "ready_timestamp_seconds": "When the gate is expected to say go.",
}


_ESTIMATES = ("low", "median", "high")


_FIRST_RESULTS_ASKED_A_SCRAPE = 20
_VERDICTS = get_args(Verdict)


def gauges(database: Database, actor: Actor) -> list[Metric]:
    """The figures of each project that the actor reaches, and of its declared, unfinished releases."""
    families = {name: Metric(_PREFIX + name, text, "gauge") for name, text in _HELP.items()}
    standing = [latest for latest in latest_verdicts(database, actor) if latest.is_standing]
    for latest in standing:
        scope = {"project": latest.project.slug, "release": latest.release or ""}
        for name, labels, value in _samples(latest):
            families[name].add_sample(_PREFIX + name, scope | labels, value)
    for latest in [each for each in standing if each.needs_asking][:_FIRST_RESULTS_ASKED_A_SCRAPE]:
        with suppress(NotFoundError):
            stored_results.ask(database, latest.project.id, Query(scope=Scope(latest.release)))
    return list(families.values())


def _samples(latest: LatestVerdict) -> Iterator[Sample]:
    for verdict in _VERDICTS:
        yield "verdict", {"verdict": verdict}, verdict == (latest.verdict or "insufficient-evidence")
    yield "stale", {}, latest.stale
    if latest.headline is None or latest.computed_at is None:
        return
    figures, unit = latest.headline, {"unit": latest.headline["unit"]}
    yield "computed_timestamp_seconds", {}, latest.computed_at.timestamp()
    yield "found_defects", {}, figures["observed"]["defects"]
    yield "horizon", unit, figures["horizon"]
    if figures["end_date"]:
        yield "data_end_timestamp_seconds", {}, _timestamp(figures["end_date"])
    for severity, count in (figures["observed"]["open_by_severity"] or {}).items():
        yield "open_defects", {"severity": severity}, count
    if escapes := figures["escapes"]:
        days = {"days": f"{escapes['days']:g}"}
        yield from _estimate("escapes", days, escapes)
        yield "escapes_so_far", days, escapes["so_far"]
        if escapes["usual"] is not None:
            yield "escapes_usual", days, escapes["usual"]
    if residual := figures["residual_defects"]:
        yield from _estimate("residual_defects_within_life", {}, residual["within_life"])
        yield from _estimate("residual_defects", {}, residual)
    yield from _estimate("new_defects", {}, figures["new_defects"])
    yield from _estimate("failure_intensity", unit, figures["failure_intensity"])
    if figures["trend"]:
        yield "failure_rate_falling_probability", {}, figures["trend"]["probability_falling"]
    for end, date in zip(_ESTIMATES, figures["ready"], strict=True):
        if date:
            yield "ready_timestamp_seconds", {"estimate": end}, _timestamp(date)


def _estimate(name: str, labels: dict[str, str], estimate: dict[str, Any] | None) -> Iterator[Sample]:
    if estimate is not None:
        for end in _ESTIMATES:
            yield name, labels | {"estimate": end}, math.inf if estimate[end] is None else estimate[end]


def _timestamp(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()
