"""Moved to srgm.report.presenter."""

from srgm.report.presenter import minute

__all__ = ["minute"]
