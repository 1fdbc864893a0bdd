"""The version of srgm that is running."""

from importlib.metadata import version

VERSION = version("srgm")
