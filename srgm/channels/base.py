"""What every kind of channel shares."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from srgm import outbound
from srgm.report.alerts import Alert
from srgm.settings import Settings

DEADLINE_SECONDS = 10

_CURES = {
    401: "Check the receiver's secret, or make a new address.",
    403: "Check the receiver's secret, or make a new address.",
    404: "Check the address.",
    410: "The address has been retired. Make a new one.",
}


@dataclass(frozen=True)
class Envelope:
    """An alert, with all that is needed to send it."""

    alert: Alert
    message_id: str
    settings: Settings = field(repr=False)
    address: str = field(repr=False)
    secret: str | None = field(default=None, repr=False)


class ChannelKind(NamedTuple):
    """One way to send alerts."""

    title: str
    send: Callable[[Envelope], str]
    """Gives a sentence on how the message was accepted, or raises OutboundError."""


def post_json(address: str, body: bytes | Mapping[str, Any], headers: Mapping[str, str] | None = None) -> str:
    """Post JSON through the checked client. The reply's text is never kept, since it might repeat the address."""
    content = body if isinstance(body, bytes) else json.dumps(body).encode()
    reply = outbound.CheckedTransport(DEADLINE_SECONDS).request(
        "POST", address, headers={"Content-Type": "application/json", **(headers or {})}, content=content
    )
    status = reply.status_code
    answer = f"The receiver answered {status}."
    if reply.is_success:
        return answer
    cure = "Redirects are not followed, so give the final address." if reply.is_redirect else _CURES.get(status, "")
    raise outbound.OutboundError(f"{answer} {cure}".strip(), temporary=outbound.is_temporary(status))


def without_mentions(text: str) -> str:
    """The text with a zero-width space after each @, so that no chat takes it for a call to someone."""
    return text.replace("@", "@\u200b")
