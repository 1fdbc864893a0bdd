"""The forecast, the verdict and the model comparison."""

from typing import Annotated

from fastapi import APIRouter, Request, Response
from fastapi import Query as QueryString
from pydantic import Field

from api.http.access import Poller
from api.http.results import RESPONSES, Asked, PollRoute, respond
from srgm.models import MODELS, Comparison
from srgm.service.fields import Name
from srgm.service.queries import ScopeParameters
from srgm.service.results import Provenance, Result, StoredForecast, StoredReadiness, forecast_of, readiness_of
from srgm.store.stored_results import Query

router = APIRouter(prefix="/v1/projects/{slug}", tags=["Forecasts"], responses=RESPONSES, route_class=PollRoute)


class StoredFits(Provenance):
    """Every growth model fitted to a scope."""

    comparison: Comparison = Field(description="The same as `srgm fit --json` prints.")


class FitParameters(ScopeParameters):
    """A scope, and how to fit it."""

    models: list[Name] = Field(default=[], max_length=len(MODELS), description="Only these models. By default, all.")
    level: float = Field(default=0.9, ge=0.5, le=0.9999, description="The confidence level of the intervals.")
    start: float = Field(default=0.0, ge=0, description="Fit only what came after this time on the history's clock.")
    effort: Name | None = Field(default=None, description="A failure log's effort column to use as the clock.")
    covariates: list[Name] = Field(default=[], max_length=8, description="Its effort columns to use as covariates.")


def _fits_of(result: Result) -> StoredFits:
    return StoredFits(comparison=result.parts["fits"], **result.provenance)


@router.get("/forecast", response_model=StoredForecast)
def get_forecast(request: Request, poll: Poller, asked: Asked) -> Response:
    """How many defects remain, how many will come, and how often it will fail."""
    return respond(request, poll, asked.query(), forecast_of)


@router.get("/readiness", response_model=StoredReadiness)
def get_readiness(request: Request, poll: Poller, asked: Asked) -> Response:
    """Go or no-go, why, and if not now, when. Never go on a silent source, or while changes could turn it."""
    return respond(request, poll, asked.query(), readiness_of)


@router.get("/fits", response_model=StoredFits)
def get_fits(request: Request, poll: Poller, asked: Annotated[FitParameters, QueryString()]) -> Response:
    """Every growth model's fit, intervals and diagnostics."""
    return respond(request, poll, Query("fits", asked.scope(), asked.options()), _fits_of)
