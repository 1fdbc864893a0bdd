"""The log of what each source delivered, and reading deliveries again."""

from collections import Counter
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, func
from sqlalchemy.orm import defer
from sqlmodel import Session, col, select

from api.http.access import Admin
from api.routes.hooks import Receipt
from api.routes.sources import SourceId, find_source
from srgm.service.fields import RowId
from srgm.store import deliveries
from srgm.store.errors import NotFoundError
from srgm.store.tables import Delivery, Source

router = APIRouter(prefix="/v1/projects/{slug}/sources/{source}/deliveries", tags=["Webhooks"])

_REPLAYED_AT_ONCE = 500

Before = Annotated[int | None, Query(ge=0, lt=2**63, description="The `next_before` of the last answer.")]


class DeliveryInfo(Receipt):
    """What became of one authenticated delivery."""

    id: int
    received_at: datetime
    event: str | None = Field(description="The tracker's name for what happened.")
    reference: str | None = Field(description="The issue it was about.")
    tracker_delivery_id: str | None


class DeliveryDetail(DeliveryInfo):
    """A delivery with what was sent."""

    headers: dict[str, str] = Field(description="Only those needed to read it again.")
    body: str


class DeliveryList(BaseModel):
    """Deliveries, newest first."""

    total: int
    items: list[DeliveryInfo]
    next_before: int | None = Field(description="Pass as `before` for older ones; null if there are none.")


class Replayed(BaseModel):
    """What became of the deliveries that were read again."""

    outcomes: dict[deliveries.Outcome, int]
    next_before: int | None = Field(description="Pass as `before` to go on with older ones; null if there are none.")


@router.get("")
def list_deliveries(
    source: SourceId,
    access: Admin,
    outcome: deliveries.Outcome | None = None,
    before: Before = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> DeliveryList:
    """What became of each delivery. Those refused for a wrong signature are not kept."""
    with access.database.snapshot() as session:
        found = find_source(session, access.project, source)
        total = session.exec(select(func.count()).where(*_among(found, outcome, None))).one()
        rows, next_before = _page(session, found, outcome, before, limit)
        listed = [DeliveryInfo.model_validate(row, from_attributes=True) for row in rows]
    return DeliveryList(total=total, items=listed, next_before=next_before)


@router.post("/replay")
def replay_deliveries(
    source: SourceId, access: Admin, outcome: deliveries.Outcome = "unreadable", before: Before = None
) -> Replayed:
    """Read again up to 500 deliveries that had this outcome, as after an upgrade. Repeating it does no harm."""
    with access.database.read() as session:
        rows, next_before = _page(
            session, find_source(session, access.project, source), outcome, before, _REPLAYED_AT_ONCE
        )
    # One transaction each, so that live deliveries never wait long.
    outcomes = Counter(replay_delivery(source, row.id, access).outcome for row in rows)
    return Replayed(outcomes=outcomes, next_before=next_before)


@router.get("/{delivery}")
def get_delivery(source: SourceId, delivery: RowId, access: Admin) -> DeliveryDetail:
    """One delivery with its body, which can hold personal data."""
    with access.database.read() as session:
        stored = _find(session, find_source(session, access.project, source), delivery)
    return DeliveryDetail(**stored.model_dump(exclude={"body"}), body=stored.body.decode(errors="replace"))


@router.post("/{delivery}/replay")
def replay_delivery(source: SourceId, delivery: RowId, access: Admin) -> Receipt:
    """Read one delivery again."""
    with access.changing() as (session, project):
        found = find_source(session, project, source)
        return Receipt(**deliveries.replay(session, project, found, _find(session, found, delivery))._asdict())


def _among(source: Source, outcome: str | None, before: int | None) -> list[ColumnElement[bool]]:
    conditions = [col(Delivery.source_id) == source.id]
    if outcome:
        conditions.append(col(Delivery.outcome) == outcome)
    if before is not None:
        conditions.append(col(Delivery.id) < before)
    return conditions


def _page(
    session: Session, source: Source, outcome: str | None, before: int | None, limit: int
) -> tuple[list[Delivery], int | None]:
    newest_first = select(Delivery).where(*_among(source, outcome, before)).order_by(col(Delivery.id).desc())
    rows = session.exec(newest_first.options(defer(Delivery.body)).limit(limit + 1)).all()  # type: ignore[arg-type]
    return list(rows[:limit]), rows[limit - 1].id if len(rows) > limit else None


def _find(session: Session, source: Source, delivery_id: int) -> Delivery:
    stored = session.get(Delivery, delivery_id)
    if stored is None or stored.source_id != source.id:
        raise NotFoundError(f"The source has no delivery {delivery_id}. It may have expired.", field="delivery")
    return stored
