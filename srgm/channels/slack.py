"""A message for a Slack incoming webhook."""

from html import escape
from typing import Any

from srgm.channels.base import Envelope, post_json, without_mentions

# Slack refuses a whole message if one of its texts has over 3,000 characters.
_LONGEST_TEXT = 3000


def send(envelope: Envelope) -> str:
    """Post the alert. Users' words go in plain-text blocks, where Slack reads no formatting."""
    alert = envelope.alert
    blocks: list[dict[str, Any]] = [
        {"type": "section", "text": {"type": "plain_text", "text": _escaped(text)[:_LONGEST_TEXT], "emoji": False}}
        for text in (alert.title, *alert.paragraphs)
    ]
    links = [f"<{escape(link.url, quote=False)}|{_escaped(link.label)}>" for link in alert.links]
    if elements := [{"type": "mrkdwn", "text": link, "verbatim": True} for link in links if len(link) <= _LONGEST_TEXT]:
        blocks.append({"type": "context", "elements": elements})
    summary = _escaped(f"{alert.title}. {alert.paragraphs[0]}")
    return post_json(envelope.address, {"text": summary, "mrkdwn": False, "unfurl_links": False, "blocks": blocks})


def _escaped(text: str) -> str:
    return escape(without_mentions(text), quote=False)
