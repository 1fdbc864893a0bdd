"""The errors srgm raises on purpose."""

from typing import Self

from srgm.messages import API, Message, Terms, code_of, worded
from srgm.text import printable


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cure.

    `field` is the option, column or JSON field at fault, where there is one. `code` names the kind of fault, and is
    that of the message if it is a `Message`.
    """

    def __init__(self, message: str, *, field: str | None = None, code: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.field = field
        self.code = code or code_of(message)

    def worded(self, terms: Terms) -> str:
        """The message, naming inputs as the given surface does."""
        return worded(self.message, terms)

    def at(self, place: str, *, field: str | None = None) -> Self:
        """The same error, with the place where it happened in front."""
        message = Message(self.code or "text", "{place}: {fault}", place=printable(place), fault=self.message)
        return type(self)(message, field=field or self.field, code=self.code)

    def in_file(self, file: object) -> Self:
        """The same error for a file of settings, where inputs are keys on every surface."""
        return type(self)(printable(f"{file}: {self.worded(API)}"), field=self.field, code=self.code)


class TooLargeError(InputError):
    """Input past one of the stated limits."""


class ServiceError(RuntimeError):
    """A server that srgm depends on is unreachable or failing."""
