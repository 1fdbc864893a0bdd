"""The verdict history, and what moved."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from api.http.access import Reader
from srgm.release.meeting import Changes
from srgm.service import changes, history
from srgm.service.changes import ChangesParameters
from srgm.service.history import HistoryPage
from srgm.service.queries import ScopeParameters

router = APIRouter(prefix="/v1/projects/{slug}", tags=["History"])


class HistoryParameters(ScopeParameters):
    """Which lines to list."""

    changes_only: bool = Field(default=False, description="Leave out the daily lines.")
    limit: int = Field(default=100, ge=1, le=1000)
    offset: int = Field(default=0, ge=0, le=10**9)


@router.get("/history")
def list_history(access: Reader, asked: Annotated[HistoryParameters, Query()]) -> HistoryPage:
    """A scope's verdicts: a line for each change, and one a day for the project and its open releases."""
    return history.lines(access, asked.scope(), asked.limit, asked.offset, changes_only=asked.changes_only)


@router.get("/changes")
def list_changes(access: Reader, asked: Annotated[ChangesParameters, Query()]) -> Changes:
    """The defects found, fixed, reopened and regraded, changes of policy and waivers, and how each criterion moved."""
    return changes.since(access, asked.scope(), asked.since)
