"""Reading history from trackers' APIs, one module a tracker."""

from collections.abc import Iterator
from contextlib import contextmanager

from srgm.errors import InputError
from srgm.ingest.backfill.azure_devops import AzureDevOpsReader
from srgm.ingest.backfill.base import Reader
from srgm.ingest.backfill.bugzilla import BugzillaReader
from srgm.ingest.backfill.client import NETWORK, RateLimitError, SyncError, TrackerClient
from srgm.ingest.backfill.gitea import GiteaReader
from srgm.ingest.backfill.github import GitHubReader
from srgm.ingest.backfill.gitlab import GitLabReader
from srgm.ingest.backfill.jira import JiraReader
from srgm.ingest.backfill.linear import LinearReader
from srgm.ingest.backfill.passes import Cursor, ListedPage, read_pass
from srgm.ingest.backfill.sentry import SentryReader
from srgm.outbound import CheckedTransport

__all__ = ["READERS", "Cursor", "ListedPage", "RateLimitError", "Reader", "SyncError", "connect", "read_pass"]

READERS: dict[str, type[Reader]] = {
    "github": GitHubReader,
    "gitlab": GitLabReader,
    "jira": JiraReader,
    "azure-devops": AzureDevOpsReader,
    "gitea": GiteaReader,
    "linear": LinearReader,
    "sentry": SentryReader,
    "bugzilla": BugzillaReader,
}


@contextmanager
def connect(
    tracker: str,
    url: str,
    *,
    source: str,
    token: str | None,
    username: str | None,
    transport: CheckedTransport = NETWORK,
) -> Iterator[Reader]:
    """A reader that is signed in to the site. Within it, a reply of the wrong form raises SyncError too."""
    kind = READERS[tracker]
    reader = kind(TrackerClient(kind.api_address(url), transport=transport), source, token, username)
    try:
        reader.sign_in()
        yield reader
    except InputError:
        raise SyncError("The reply is not in the form of this tracker's API. Check the address.") from None
