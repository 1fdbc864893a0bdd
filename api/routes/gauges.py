"""The forecast figures as Prometheus gauges."""

from fastapi import APIRouter, Response

from api.http.access import AnyActor, Db
from api.http.exposition import AS_TEXT, gauge_exposition
from srgm.service.gauges import gauges

router = APIRouter(prefix="/v1", tags=["Forecasts"])


@router.get("/gauges", **AS_TEXT)
def get_gauges(actor: AnyActor, database: Db) -> Response:
    """The figures of each project that the token reaches, and of its declared, unfinished releases."""
    return gauge_exposition(gauges(database, actor))
