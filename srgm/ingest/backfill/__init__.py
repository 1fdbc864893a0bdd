"""Reading history from trackers' APIs, one module a tracker."""

from collections.abc import Iterator
from contextlib import contextmanager

from srgm.ingest.backfill.base import Reader
from srgm.ingest.backfill.bugzilla import Bugzilla
from srgm.ingest.backfill.client import RateLimitError, SyncError, TrackerClient
from srgm.ingest.backfill.github import GitHub
from srgm.ingest.backfill.gitlab import GitLab
from srgm.ingest.backfill.jira import Jira
from srgm.ingest.backfill.passes import Cursor, Page, read_pass

__all__ = ["READERS", "Cursor", "Page", "RateLimitError", "SyncError", "connect", "read_pass"]

READERS: dict[str, type[Reader]] = {"github": GitHub, "gitlab": GitLab, "jira": Jira, "bugzilla": Bugzilla}


@contextmanager
def connect(tracker: str, url: str, *, source: str, token: str | None, username: str | None) -> Iterator[Reader]:
    """A reader that is signed in to the site. Raises SyncError."""
    kind = READERS[tracker]
    reader = kind(TrackerClient(kind.api_address(url)), source, token, username)
    reader.sign_in()
    yield reader
