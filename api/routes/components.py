"""The components that need attention."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from api.http import results
from api.http.access import Poller
from srgm.service.components import StoredRanking, ranking_of
from srgm.service.queries import ScopeParameters
from srgm.store import stored_results

router = APIRouter(prefix="/v1/projects/{slug}", tags=["Forecasts"])


@router.get("/components", response_model=StoredRanking, responses=results.RESPONSES)
def rank_components(request: Request, poll: Poller, asked: Annotated[ScopeParameters, Query()]) -> Response:
    """A scope's components, those with the most open and forecast defects first, each with its trend."""
    return results.respond(request, poll, stored_results.Query("components", asked.scope()), ranking_of)
