"""The route for defects, failures, effort and test stages from any script."""

from fastapi import APIRouter

from api.http.access import Writer
from srgm.service import events
from srgm.service.event_types import EventBatch

router = APIRouter(prefix="/v1/projects/{slug}/events", tags=["Events"])


@router.post("")
def post_events(batch: EventBatch, access: Writer) -> events.EventsStored:
    """Store up to 10,000 events, all or none. Sending them again changes nothing."""
    return events.store(access, batch)
