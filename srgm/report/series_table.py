"""The data behind the charts, as one table."""

import csv
import io
from collections.abc import Iterator, Mapping
from typing import Any

from srgm.text import printable

CSV = "text/csv"

_COLUMNS = ("series", "time", "date", "value", "low", "high", "observed")


def series_csv(parts: Mapping[str, Any]) -> bytes:
    """One row for each point of each series, from an assessment as JSON. The escapes come first.

    A release's name only ever follows a fixed word, so no cell can be a spreadsheet formula.
    """
    text = io.StringIO()
    table = csv.DictWriter(text, _COLUMNS, extrasaction="ignore")
    table.writeheader()
    series = parts["series"]
    own = ((name, points) for name, points in series.items() if isinstance(points, list))
    for name, points in (*_escapes(parts["forecast"].get("escapes")), *_overlay(series.get("releases")), *own):
        table.writerows({"series": printable(name), "value": point.get("median"), **point} for point in points)
    return text.getvalue().encode()


def _escapes(escapes: Mapping[str, Any] | None) -> Iterator[tuple[str, list[Any]]]:
    if escapes:
        days = {"time": escapes["days"]}
        yield "escapes", [{**days, **escapes["total"], "date": escapes["ships_at"], "observed": escapes["so_far"]}]
        for case in escapes["track_record"]:
            outcome = {"date": case["shipped_at"], "observed": case["observed"]}
            yield f"track_record:{case['release']}", [days | case["forecast"] | outcome]


def _overlay(overlay: Mapping[str, Any] | None) -> Iterator[tuple[str, list[Any]]]:
    if overlay:
        yield "escapes_forecast", overlay["forecast"]
        yield "escapes_ship_day_forecast", overlay["ship_day_forecast"]
        for curve in (overlay["current"], *overlay["earlier"][::-1]):
            yield f"release:{curve['release']}", curve["found"]
