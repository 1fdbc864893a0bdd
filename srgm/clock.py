"""The time of day. All code reads it here, so that a test can move it in one place."""

from datetime import UTC, datetime


def now() -> datetime:
    """The present moment, in UTC."""
    return datetime.now(UTC)
