"""The data behind the charts, for other dashboards and for spreadsheets."""

import csv
import io

from fastapi import APIRouter, Request, Response

from api.http.access import Poller
from api.http.results import RESPONSES, Provenance, Result, respond
from srgm.release.documents import Series
from srgm.service.queries import Asked

router = APIRouter(prefix="/v1/projects/{slug}", tags=["Forecasts"], responses=RESPONSES)

CSV = "text/csv"

_COLUMNS = ("series", "time", "date", "value", "low", "high", "observed")


class StoredSeries(Series, Provenance):
    """A scope's history and forecast, thinned for charts."""


def series_of(result: Result) -> StoredSeries:
    """The body of the series route."""
    return StoredSeries.model_validate(result.parts["series"] | result.provenance)


def series_as_csv(result: Result) -> bytes:
    """One row for each point of each series. No cell holds a user's text, so none can be a formula."""
    text = io.StringIO()
    table = csv.DictWriter(text, _COLUMNS, extrasaction="ignore")
    table.writeheader()
    for name, points in result.parts["series"].items():
        if isinstance(points, list):
            table.writerows({"series": name, "value": point.get("median"), **point} for point in points)
    return text.getvalue().encode()


@router.get("/series", response_model=StoredSeries)
def get_series(request: Request, poll: Poller, asked: Asked) -> Response:
    """Defects found, failure intensity and backlog, each with its forecast, and the chance of being ready by date."""
    return respond(request, poll, asked.query(), series_of)


@router.get("/series.csv", response_class=Response, responses={200: {"content": {CSV: {}}}})
def get_series_as_csv(request: Request, poll: Poller, asked: Asked) -> Response:
    """The same as one table. A forecast's median is in `value`, and its 90% interval in `low` and `high`."""
    return respond(request, poll, asked.query(), series_as_csv, CSV)
