"""The data behind the charts, for other dashboards and for spreadsheets."""

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from api.http.access import Poller
from api.http.results import RESPONSES, Asked, respond
from srgm.release.documents import Escapes, Series
from srgm.report.series_table import CSV, series_csv
from srgm.service.results import Provenance, Result

router = APIRouter(prefix="/v1/projects/{slug}", tags=["Forecasts"], responses=RESPONSES)


class _LeadingEscapes(BaseModel):
    escapes: Escapes | None = Field(description="As in the forecast; null without a ship date.")


class StoredSeries(Series, Provenance, _LeadingEscapes):
    """A scope's history and forecast, thinned for charts."""


def series_of(result: Result) -> StoredSeries:
    """The body of the series route."""
    escapes = {"escapes": result.parts["forecast"].get("escapes")}
    return StoredSeries.model_validate(escapes | result.parts["series"] | result.provenance)


def series_as_csv(result: Result) -> bytes:
    """The body of the CSV route."""
    return series_csv(result.parts)


@router.get("/series", response_model=StoredSeries)
def get_series(request: Request, poll: Poller, asked: Asked) -> Response:
    """The releases aligned on their ship dates; defects found, intensity and backlog, each with its forecast."""
    return respond(request, poll, asked.query(), series_of)


@router.get("/series.csv", response_class=Response, responses={200: {"content": {CSV: {}}}})
def get_series_as_csv(request: Request, poll: Poller, asked: Asked) -> Response:
    """The same as one table. A forecast's median is in `value`, and its 90% interval in `low` and `high`."""
    return respond(request, poll, asked.query(), series_as_csv, CSV)
