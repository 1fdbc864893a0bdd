"""Column types that behave the same on SQLite and PostgreSQL."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import JSON, BigInteger, Dialect, Integer, Text, TypeDecorator

from srgm.text import storable

_SEPARATOR = "\x1f"

# SQLite numbers rows by itself only in a column declared exactly INTEGER, which there has 64 bits anyway.
Id: Any = BigInteger().with_variant(Integer(), "sqlite")
Document: Any = JSON(none_as_null=True)


class CleanText(TypeDecorator[str]):
    """Text that both databases accept, whatever a user sent."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return None if value is None else storable(value)


class Names(TypeDecorator[tuple[str, ...]]):
    """A few names in one column, each between separators."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Sequence[str] | None, dialect: Dialect) -> str:
        return _pack(value or ())

    def process_result_value(self, value: str | None, dialect: Dialect) -> tuple[str, ...]:
        return tuple(value[1:-1].split(_SEPARATOR)) if value else ()


def _pack(names: Sequence[str]) -> str:
    inner = _SEPARATOR.join(storable(name).replace(_SEPARATOR, " ") for name in names)
    return f"{_SEPARATOR}{inner}{_SEPARATOR}" if names else ""
