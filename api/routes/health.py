"""Probes, and the service's own metrics."""

from fastapi import APIRouter, Request, Response
from prometheus_client import PROCESS_COLLECTOR
from pydantic import BaseModel

from api.http.access import AnyActor, Db
from api.http.exposition import AS_TEXT, exposition
from srgm.service import health

router = APIRouter(tags=["Health"])


class Health(BaseModel):
    """The answer of a healthy server."""

    status: str = "ok"


@router.get("/healthz")
async def get_liveness() -> Health:
    """Whether the process answers."""
    return Health()


@router.get("/readyz")
def get_server_readiness(database: Db) -> Health:
    """Whether it can store a delivery. That needs a database that takes writes, and not Redis."""
    health.check_writable(database)
    return Health()


@router.get("/metrics", **AS_TEXT)
def get_metrics(request: Request, actor: AnyActor, database: Db) -> Response:
    """Queue age, fit time, failed jobs, source silence and this server's requests, for Prometheus."""
    requests = request.app.state.request_metrics.collect()
    return exposition([*health.metrics(database, actor), *requests, *PROCESS_COLLECTOR.collect()])
