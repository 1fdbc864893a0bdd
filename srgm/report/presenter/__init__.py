"""The words for a result. The terminal, the page, the report, CI summaries and messages only lay them out."""

from srgm.report.presenter.common import *  # noqa: F403
from srgm.report.presenter.forecast import *  # noqa: F403
from srgm.report.presenter.verdict import *  # noqa: F403
