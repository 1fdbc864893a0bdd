"""Moved to srgm.report.presenter."""

from srgm.report.presenter import *  # noqa: F403
