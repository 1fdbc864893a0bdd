"""The route that trackers call."""

from fastapi import APIRouter, Request, Response

from api.http.middleware import body_limit
from srgm.clock import now
from srgm.ingest.trackers import MAX_BODY_BYTES, WebhookRequest
from srgm.service.deliveries import Receipt

router = APIRouter(tags=["Webhooks"])


@router.post(
    "/v1/hooks/{source}",
    response_model=Receipt,
    openapi_extra={"requestBody": {"content": {"application/json": {"schema": {"type": "object"}}}}},
)
@body_limit(MAX_BODY_BYTES)
async def receive_delivery(source: str, request: Request) -> Response:
    """A tracker's webhook, authenticated in that tracker's own way. 200 means it is stored, even if ignored."""
    body = await request.body()
    delivery = WebhookRequest(
        headers=dict(request.headers), body=body, query=dict(request.query_params), received_at=now(), source=source
    )
    receipt = await request.app.state.intake.submit(delivery)
    return Response(receipt.model_dump_json(), media_type="application/json")
