"""The records that every tracker and file reader yields."""

from dataclasses import dataclass
from datetime import datetime
from typing import TypedDict

from srgm.severity import Severity


class IssueFields(TypedDict, total=False):
    """An issue in its tracker's own words. A missing key is unknown; None or an empty list is known to be empty.

    Times carry a time zone.
    """

    reference: str
    """What people call it, such as SHOP-12."""
    title: str
    url: str | None
    created_at: datetime
    closed: bool
    closed_at: datetime | None
    closure_guessed: bool
    """True where a file's status or resolution was an unknown word, so that `closed` is a guess."""
    status: str | None
    resolution: str | None
    type: str | None
    labels: list[str]
    severity: str | None
    priority: str | None
    components: list[str]
    affects: list[str]
    """The releases it affects."""
    milestone: str | None
    custom: dict[str, list[str]]
    """Other fields that a source's rules may refer to, by name."""
    deleted: bool
    defect_by_default: bool
    """True where everything from the source is a defect, as in a file without types or labels."""


@dataclass(frozen=True, slots=True)
class Snapshot:
    """What one delivery, API page or file row said about one issue."""

    keys: tuple[str, ...]
    """Every name the issue goes by. Snapshots that share a key describe the same issue."""
    version: datetime
    """When the issue was in this state. For each field, the latest snapshot wins."""
    fields: IssueFields
    rank: int = 0
    """Orders snapshots of equal version: the higher is the later."""


@dataclass(frozen=True, slots=True)
class Classification:
    """How an issue counts under a set of rules."""

    excluded: str | None
    """Why it is not counted, as a short fixed phrase; None for a defect."""
    severity: Severity
    components: tuple[str, ...]
    releases: tuple[str, ...]
    found_at: datetime | None
    """Never None for a defect."""
    fixed_at: datetime | None
    """None while it is open; never before `found_at`."""


@dataclass(frozen=True, slots=True)
class Effort:
    """Test effort spent evenly between two dates."""

    start: datetime
    end: datetime
    amount: float
    unit: str = "hours"
