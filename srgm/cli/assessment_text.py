"""Moved to srgm.cli.terminal."""

from srgm.cli.terminal import assessment_lines, readiness_lines

__all__ = ["assessment_lines", "readiness_lines"]
