"""The types that every tracker's webhook reader shares."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from srgm.ingest.records import Snapshot

ShipDates = dict[str, date | None]
"""Planned or past, by the release's name. None says that the tracker has no date for it."""

# Ranks order the events of an issue that share an update time.
OPENED, CHANGED, CLOSED, REOPENED, SYNCED = range(5)


@dataclass(frozen=True, slots=True)
class WebhookRequest:
    """One webhook request."""

    headers: Mapping[str, str]
    """By lower-case name."""
    body: bytes
    query: Mapping[str, str]
    received_at: datetime
    source: str = ""
    """The id of the source it came to, which stands in for the site where the body names none."""


@dataclass(frozen=True, slots=True)
class WebhookEvent:
    """What a webhook request said: snapshots of issues, ship dates, or the reason why there are neither."""

    snapshots: tuple[Snapshot, ...] = ()
    ignored_reason: str | None = None
    delivery_id: str | None = None
    """Given only where the tracker keeps it the same over retries."""
    event: str = ""
    ship_dates: ShipDates = field(default_factory=dict)
    needs_sync: bool = False
    """Whether issues have changed in a way that only the tracker's API can tell."""

    def with_ship_dates(self, dates: ShipDates) -> "WebhookEvent":
        """The event of a milestone, version or release."""
        return replace(self, ship_dates=dates, ignored_reason=None if dates else "no ship date of a release")


@dataclass(frozen=True, slots=True)
class Tracker:
    """How one tracker's webhooks are authenticated and parsed."""

    is_signed_with: Callable[[WebhookRequest, str, datetime], bool]
    parse: Callable[[WebhookRequest], WebhookEvent]
    """Raises InputError for a delivery that cannot be read."""
    headers: tuple[str, ...] = ()
    """The headers that `parse` reads. They are kept with a delivery, so none may hold a secret."""

    def authenticate(self, delivery: WebhookRequest, secrets: Sequence[str], now: datetime) -> bool:
        """Whether the sender knew one of the secrets."""
        return any(self.is_signed_with(delivery, secret, now) for secret in secrets if secret)
