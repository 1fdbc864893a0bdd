"""Field types that the routes share."""

from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

from srgm.text import printable, storable

_FIRST_YEAR, _LAST_YEAR = 1950, 2200


def _plain(text: str) -> str:
    if printable(text) != text:
        raise ValueError("Leave out line breaks and control characters")
    return text


def _not_a_number(value: Any) -> Any:
    # Pydantic would take 20260301 or 12.5 as seconds since 1970.
    if not isinstance(value, datetime) and not (isinstance(value, str) and "-" in value[1:]):
        raise ValueError("Give a date like 2026-03-01 or a time like 2026-03-01T09:30:00Z")
    return value


def _in_utc(moment: datetime) -> datetime:
    if not _FIRST_YEAR <= moment.year <= _LAST_YEAR:
        raise ValueError(f"Give a date from {_FIRST_YEAR} to {_LAST_YEAR}")
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200), AfterValidator(_plain)]
Prose = Annotated[str, StringConstraints(max_length=2000), AfterValidator(storable)]
Moment = Annotated[datetime, BeforeValidator(_not_a_number), AfterValidator(_in_utc)]
"""A date or time; UTC unless it says otherwise."""
RowId = Annotated[int, Field(ge=0, lt=2**63)]


class Body(BaseModel):
    """A request that refuses unknown fields, since a misspelt one would otherwise be dropped in silence."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
