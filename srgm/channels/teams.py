"""An Adaptive Card for a Microsoft Teams workflow that posts what its webhook receives."""

from typing import Any

from srgm.channels.base import Envelope, post_json, without_mentions


def send(envelope: Envelope) -> str:
    """Post the alert. Users' words go in text runs, which unlike text blocks are not read as Markdown."""
    alert = envelope.alert
    body = [_line(alert.title, weight="Bolder", size="Medium")]
    for paragraph in alert.paragraphs:
        first, *others = paragraph.split("\n")
        body += [_line(first), *(_line(line) | {"spacing": "None"} for line in others)]
    for link in alert.links:
        body.append(_line(link.label, color="Accent", selectAction={"type": "Action.OpenUrl", "url": link.url}))
    card = {"type": "AdaptiveCard", "version": "1.4", "body": body}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return post_json(envelope.address, {"type": "message", "attachments": [attachment]})


def _line(text: str, **style: Any) -> dict[str, Any]:
    return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": without_mentions(text), **style}]}
