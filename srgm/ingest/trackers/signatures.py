"""Checking signatures and shared secrets, in constant time."""

import base64
import hmac
from datetime import datetime

from srgm.ingest.trackers.base import WebhookRequest


def same(given: str | None, expected: str) -> bool:
    """Whether two secrets are equal. `compare_digest` refuses text that is not ASCII, so they go as bytes."""
    return given is not None and hmac.compare_digest(_encoded(given), _encoded(expected))


def has_hmac(signature: str | None, secret: str, message: bytes, *, prefix: str = "") -> bool:
    """Whether the signature is the prefix and the message's HMAC-SHA256 in hexadecimal."""
    if not signature:
        return False
    return same(signature.strip().lower(), prefix + hmac.digest(_encoded(secret), message, "sha256").hex())


def carries_secret(delivery: WebhookRequest, secret: str) -> bool:
    """For senders that cannot sign: the secret as Basic password, bearer token, header or query parameter."""
    scheme, _, credential = delivery.headers.get("authorization", "").partition(" ")
    offered = [delivery.headers.get("x-srgm-secret"), delivery.query.get("secret")]
    if scheme.lower() == "bearer":
        offered.append(credential.strip())
    elif scheme.lower() == "basic" and (pair := from_base64(credential.strip())):
        offered.append(pair.decode(errors="replace").partition(":")[2])
    return any(same(given, secret) for given in offered)


def is_recent(seconds: float, now: datetime, *, within: float) -> bool:
    """Whether a signed sending time is near enough to rule out a recording played back."""
    return now.timestamp() - within <= seconds <= now.timestamp() + within


def from_base64(text: str) -> bytes | None:
    """The decoded bytes, or None if it is not base64."""
    try:
        return base64.b64decode(text, validate=True)
    except ValueError:
        return None


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogatepass")
