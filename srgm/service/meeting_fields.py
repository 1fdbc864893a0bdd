"""Field types that waivers, decisions and the history share."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, StringConstraints

from srgm.service.fields import Moment
from srgm.text import printable, storable


def _end_of_day(value: Any) -> Any:
    return f"{value}T23:59:59.999999" if isinstance(value, str) and len(value) == len("2026-03-01") else value


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


EndOfDay = Annotated[Moment, BeforeValidator(_end_of_day)]
"""A time, or a day whose last moment in UTC is meant."""
Reason = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000), AfterValidator(storable)
]
DefectName = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=500),
    BeforeValidator(_number_as_text),
    AfterValidator(printable),
]
