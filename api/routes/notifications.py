"""Alert channels, and what was sent to them."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel

from api.http.access import Admin
from srgm.service import notifications
from srgm.service.fields import RowId
from srgm.service.notifications import (
    ChannelChanges,
    ChannelInfo,
    CreatedChannel,
    MessageInfo,
    MessagePage,
    NewChannel,
)

router = APIRouter(prefix="/v1/projects/{slug}/notifications", tags=["Alerts"])


class ChannelList(BaseModel):
    """Channels, oldest first."""

    items: list[ChannelInfo]


@router.post("", status_code=201)
def create_channel(new: NewChannel, access: Admin) -> CreatedChannel:
    """Have the project's alerts sent to a webhook, Slack, Teams or e-mail."""
    return notifications.create(access, new)


@router.get("")
def list_channels(access: Admin) -> ChannelList:
    """The project's channels."""
    return ChannelList(items=notifications.of_project(access))


@router.get("/{channel_id}")
def get_channel(channel_id: RowId, access: Admin) -> ChannelInfo:
    """One channel."""
    return notifications.get(access, channel_id)


@router.patch("/{channel_id}")
def change_channel(channel_id: RowId, changes: ChannelChanges, access: Admin) -> ChannelInfo:
    """Change a channel's name, triggers or digest day."""
    return notifications.change(access, channel_id, changes)


@router.delete("/{channel_id}", status_code=204)
def delete_channel(channel_id: RowId, access: Admin) -> None:
    """Delete a channel with its messages, sent or not."""
    notifications.remove(access, channel_id)


@router.post("/{channel_id}/test")
def send_test_message(channel_id: RowId, access: Admin) -> MessageInfo:
    """Send a test message now, once. Its `status` says whether it arrived."""
    return notifications.send_test(access, channel_id)


@router.get("/{channel_id}/messages")
def list_messages(
    channel_id: RowId,
    access: Admin,
    limit: Annotated[int, Query(ge=1, le=200)] = 50,
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
) -> MessagePage:
    """The channel's messages, each with every attempt to send it."""
    return notifications.messages(access, channel_id, limit, offset)
