"""What a user may say about a file, where the file does not say it itself."""

import codecs
import re
from collections.abc import Iterable
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Any, Literal, Self, get_args
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from srgm.errors import InputError
from srgm.messages import Message, by_surface
from srgm.text import printable

Layout = Literal["defects", "gaps", "times", "counts", "cumulative-counts"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DefectRole = Literal[
    "id",
    "title",
    "url",
    "created",
    "updated",
    "closed",
    "status",
    "resolution",
    "type",
    "labels",
    "severity",
    "priority",
    "component",
    "release",
    "milestone",
]
LogRole = Literal["gap", "time", "count", "cumulative", "period", "length", "effort", "indicator"]
Role = Literal[DefectRole, LogRole]
ROLES: tuple[str, ...] = get_args(Role)
LOG_ROLES: tuple[str, ...] = get_args(LogRole)

_SEPARATOR_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([01]?\d):?([0-5]\d)?", re.ASCII)


class FormatOptions(BaseModel):
    """The options that each take one value, and so can be query parameters as they are."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    layout: Layout | None = Field(None, description="What the rows are.")
    unit: str | None = Field(None, min_length=1, max_length=50, description="The unit of a failure log's times.")
    effort: str | None = Field(None, description="The effort column to use as the clock.")
    date_order: DateOrder | None = Field(None, description="The order of day, month and year in dates like 03/04/26.")
    timezone: str | None = Field(None, description="The zone of times that name none, such as Europe/Paris or +02:00.")
    sheet: str | None = Field(None, description="The workbook's sheet, by name or by number from 1.")
    encoding: str | None = Field(None, description="The text encoding, such as cp1251.")
    separator: str | None = Field(None, description="The character between cells, or 'tab' or 'space'.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")

    @field_validator("sheet", mode="before")
    @classmethod
    def _numbers_name_sheets(cls, sheet: Any) -> Any:
        return str(sheet) if isinstance(sheet, int) else sheet

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            _zone(name or "UTC")
        except (KeyError, ValueError, OSError):
            raise ValueError("Give a name such as Europe/Paris, or an offset such as +02:00") from None
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(name or "utf-8").name)
        except (LookupError, ValueError):
            raise ValueError("Give a name such as utf-8, cp1252 or shift_jis") from None
        return name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator is None:
            return None
        separator = _SEPARATOR_NAMES.get(separator.lower(), separator)
        if len(separator) != 1 or separator in '"\r\n\0':
            raise ValueError("Give one character, or 'tab' or 'space'")
        return separator


class ReadOptions(FormatOptions):
    """How to read a file. Whatever is left out is worked out from the file."""

    columns: dict[Role, str] = Field({}, description="The header, or number from 1, of the column that has a role.")

    @classmethod
    def of(cls, **values: Any) -> Self:
        """The options with these values. One that is None is left out, and a bad one raises InputError."""
        try:
            return cls(**{name: value for name, value in values.items() if value is not None})
        except ValidationError as error:
            problem = error.errors()[0]
            name, cure = str(problem["loc"][0]), problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                cure = f"The options are {', '.join(cls.model_fields)}"
            said = {"name": printable(name), "value": printable(repr(problem["input"])), "cure": cure}
            raise InputError(Message("bad-option", "`{name}` cannot be {value}. {cure}.", **said), field=name) from None

    @property
    def zone(self) -> tzinfo:
        """The zone of times that name none."""
        return _zone(self.timezone) if self.timezone else UTC

    @field_validator("columns", mode="before")
    @classmethod
    def _numbers_name_columns(cls, columns: Any) -> Any:
        return {role: str(name) for role, name in columns.items()} if isinstance(columns, dict) else columns


def column_option(role: str, header: str | int = "HEADER") -> Message:
    """How to name the column that has a role, for use in a message."""
    usual = Message("column", "`column={role}={header}`", role=role, header=header)
    return by_surface(usual, python=f'columns={{"{role}": "{header}"}}')


def parse_columns(pairs: Iterable[str]) -> dict[str, str]:
    """The columns that texts such as `created=Opened on` name."""
    columns = {}
    for pair in pairs:
        role, _, name = pair.partition("=")
        if not name.strip() or role.strip().lower() not in ROLES:
            raise InputError(
                f"column cannot be {printable(repr(pair))}. Write ROLE=HEADER, with one of these roles: "
                f"{', '.join(ROLES)}.",
                field="column",
            )
        columns[role.strip().lower()] = name.strip()
    return columns


def _zone(name: str) -> tzinfo:
    if name.upper() in ("UTC", "Z"):
        return UTC
    # An unescaped plus sign in a query string arrives as a space.
    if offset := _OFFSET.fullmatch(name.replace(" ", "+")):
        sign, hours, minutes = offset.groups()
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + (minutes or "0"))))
    return ZoneInfo(name)
