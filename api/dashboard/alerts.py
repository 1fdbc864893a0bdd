"""The Alerts page: a project's channels, and each attempt to reach them."""

from typing import Any

from fastapi import Request, Response

from api.dashboard.pages import address, go_to, page, page_router, parsed
from api.dashboard.standings import releases_of
from api.dashboard.visitors import Admin, Fields
from srgm.channels import CHANNEL_KINDS
from srgm.errors import InputError
from srgm.messages import Terms
from srgm.report.alerts import TRIGGER_LABELS, TRIGGERS
from srgm.service import notifications
from srgm.service.digests import WEEKDAYS
from srgm.service.fields import RowId
from srgm.service.notifications import ChannelChanges, NewChannel

router = page_router("/projects/{slug}/alerts")

_MESSAGES_SHOWN = 10


@router.get("")
def show_alerts(request: Request, access: Admin, release: str | None = None) -> Response:
    channels = notifications.of_project(access)
    return page(
        request,
        "alerts.html",
        project=access.project,
        release=release or None,
        channels=channels,
        messages={channel.id: notifications.messages(access, channel.id, _MESSAGES_SHOWN) for channel in channels},
        releases=[each.name for each in releases_of(access) if each.declared and not each.finished],
        kinds={name: kind.title for name, kind in CHANNEL_KINDS.items()},
        mail_problem=notifications.mail_problem(access),
        has_public_url=access.database.settings.public_url is not None,
        triggers=TRIGGER_LABELS,
        weekdays=[(day, day.capitalize()) for day in WEEKDAYS],
    )


@router.post("")
def add_channel(request: Request, access: Admin, fields: Fields) -> Response:
    request.state.terms = Terms("page", {"to": "Address"})
    values = _with_triggers(fields)
    if values.get("kind") == "email":
        values["to"] = values.pop("url", "").replace(",", " ").replace(";", " ").split()
    channel = notifications.create(access, parsed(NewChannel, values))
    if channel.secret is None:
        return go_to(request, address(access.project, "alerts"), "Added the channel. Send a test to try it.")
    return page(request, "alert_secret.html", channel=channel)


@router.post("/{channel_id}")
def change_channel(request: Request, channel_id: RowId, access: Admin, fields: Fields) -> Response:
    notifications.change(access, channel_id, parsed(ChannelChanges, _with_triggers(fields)))
    return go_to(request, address(access.project, "alerts"), "Saved the channel.")


@router.post("/{channel_id}/test")
def send_test(request: Request, channel_id: RowId, access: Admin) -> Response:
    notifications.send_test(access, channel_id)
    return go_to(request, f"{address(access.project, 'alerts')}#channel-{channel_id}")


@router.post("/{channel_id}/delete")
def remove_channel(request: Request, channel_id: RowId, access: Admin) -> Response:
    notifications.remove(access, channel_id)
    return go_to(request, address(access.project, "alerts"), "Removed the channel.")


def _with_triggers(fields: dict[str, str]) -> dict[str, Any]:
    if not (ticked := [trigger for trigger in TRIGGERS if trigger in fields]):
        raise InputError("Tick at least one thing to be told of.", field=TRIGGERS[0])
    return {name: text for name, text in fields.items() if name not in TRIGGERS} | {"triggers": ticked}
