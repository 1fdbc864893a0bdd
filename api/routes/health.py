"""Probes."""

from fastapi import APIRouter
from pydantic import BaseModel
from sqlmodel import select

from api.http.access import Db
from srgm.store.tables import Project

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
    """Whether it can store a delivery. That needs the database, and not Redis."""
    with database.read() as session:
        session.exec(select(Project.id).limit(1)).all()
    return Health()
