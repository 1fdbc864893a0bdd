"""The log of what each source delivered, and reading deliveries again."""

from typing import Annotated

from fastapi import APIRouter, Query

from api.http.access import Admin
from api.routes.sources import SourceId
from srgm.service import deliveries
from srgm.service.fields import RowId

router = APIRouter(prefix="/v1/projects/{slug}/sources/{source}/deliveries", tags=["Webhooks"])

Before = Annotated[int | None, Query(ge=0, lt=2**63, description="The `next_before` of the last answer.")]


@router.get("")
def list_deliveries(
    source: SourceId,
    access: Admin,
    outcome: deliveries.Outcome | None = None,
    before: Before = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> deliveries.DeliveryList:
    """What became of each delivery. Those refused for a wrong signature are only counted, in the source's `refused`."""
    return deliveries.list_log(access, source, outcome=outcome, before=before, limit=limit)


@router.post("/replay")
def replay_deliveries(
    source: SourceId, access: Admin, outcome: deliveries.Outcome = "unreadable", before: Before = None
) -> deliveries.Replayed:
    """Read again up to 500 deliveries that had this outcome, as after an upgrade. Repeating it does no harm."""
    return deliveries.replay_all(access, source, outcome, before)


@router.get("/{delivery}")
def get_delivery(source: SourceId, delivery: RowId, access: Admin) -> deliveries.DeliveryDetail:
    """One delivery with its body, which can hold personal data."""
    return deliveries.get(access, source, delivery)


@router.post("/{delivery}/replay")
def replay_delivery(source: SourceId, delivery: RowId, access: Admin) -> deliveries.Receipt:
    """Read one delivery again."""
    return deliveries.replay(access, source, delivery)
