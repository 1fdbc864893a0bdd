"""The result of reading a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from srgm.history import History
from srgm.ingest.files.options import Layout, ReadOptions
from srgm.ingest.records import Snapshot
from srgm.ingest.rules import Rules


@dataclass
class Reading:
    """A file's issues (`snapshots`) or its failure log (`log`), and how that was worked out."""

    layout: Layout
    description: str
    """What the rows are, in words that follow "Read as"."""
    rows: int
    options: ReadOptions
    columns: dict[str, str] = field(default_factory=dict)
    """The header of the column that was given each role."""
    unused_columns: list[str] = field(default_factory=list)
    """The headers of the other columns that hold something."""
    snapshots: Sequence[Snapshot] = ()
    """A file's rows become snapshots only as they are asked for, so go through a large one in batches."""
    log: History | None = None
    latest: datetime | None = None
    """Up to when the file shows what was found: its newest creation date that is not in the future, or its "as of".

    Later fixes and updates prove no quiet time, since an export that is filtered by creation date has them too.
    """
    last_change: datetime | None = None
    """The file's newest date of any kind that is not in the future."""
    knows_fixes: bool = True
    """False where the file does not say which of its issues are closed."""
    is_copy: bool = False
    """True for srgm's own table of defects, which holds nothing new to the project it came from."""
    skipped: dict[str, int] = field(default_factory=dict)
    """How many rows hold no record, by reason."""
    notes: list[str] = field(default_factory=list)
    """The choices that were made for the user, each with the option that overrides it."""
    warnings: list[str] = field(default_factory=list)
    """Signs that the file is incomplete or misread."""
    looks_cut_off: bool = False
    """Whether one of those signs is strong enough to withhold a go."""
    rules: Rules | None = None
    """The rules that the file brings with it, as only srgm's own archive does."""
