"""The alert as JSON, signed as Standard Webhooks (standardwebhooks.com) specifies."""

import base64
import binascii
import hmac
import secrets

from srgm import clock
from srgm.channels.base import Envelope, post_json

_PREFIX = "whsec_"
_KEY_BYTES = range(24, 65)


def new_secret() -> str:
    """A random signing secret."""
    return _PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def key_of(secret: str) -> bytes:
    """The key in a signing secret. Raises ValueError for one that receivers' libraries would not take."""
    try:
        key = base64.b64decode(secret.removeprefix(_PREFIX), validate=True)
    except (binascii.Error, ValueError):
        key = b""
    if len(key) not in _KEY_BYTES:
        raise ValueError(f"Give {_PREFIX} and then 24 to 64 random bytes in base64, as from: openssl rand -base64 32")
    return key


def send(envelope: Envelope) -> str:
    """Post the alert. Each attempt is signed anew, since receivers refuse an old time stamp."""
    assert envelope.secret is not None
    body = envelope.alert.model_dump_json().encode()
    timestamp = str(int(clock.now().timestamp()))
    digest = hmac.digest(key_of(envelope.secret), f"{envelope.message_id}.{timestamp}.".encode() + body, "sha256")
    headers = {
        "webhook-id": envelope.message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }
    return post_json(envelope.address, body, headers)
