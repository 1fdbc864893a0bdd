"""Refusals that depend on what is stored."""

from srgm.errors import InputError


class NotFoundError(InputError):
    """The thing named does not exist."""


class ConflictError(InputError):
    """The request is sound, but clashes with what is stored."""


class BusyError(InputError):
    """Too much work is already waiting; the same request will work later."""


class AccessError(Exception):
    """The caller may not do this."""


class NotSignedInError(AccessError):
    """The caller is unknown: the token or login is missing, wrong or no longer in force."""
