"""A product's defects across all its releases: the input of the release forecast."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srgm.errors import InputError
from srgm.history import Floats
from srgm.severity import DEFAULT_SEVERITY, SEVERITIES, Severity

Rows = NDArray[np.intp]

_SECONDS_PER_DAY = 86_400
_EPOCH = date(1970, 1, 1)
_RANKS = {severity: rank for rank, severity in enumerate(SEVERITIES)}
_NO_ROWS: Rows = np.zeros(0, dtype=np.intp)


class ProductDefects:
    """Every defect of a product, in any order, with one value for each defect in each argument.

    `found_at` holds datetimes, or is an array of `datetime64` or of seconds since 1970. A time without a zone is UTC.
    `releases` and `components` hold a collection of names for each defect, which may be empty.
    """

    def __init__(
        self,
        found_at: Sequence[date] | NDArray[Any],
        severities: Sequence[Severity | None] | None = None,
        releases: Sequence[Collection[str]] | None = None,
        components: Sequence[Collection[str]] | None = None,
    ) -> None:
        found = _days_since_epoch(found_at)
        for name, values in (("severities", severities), ("releases", releases), ("components", components)):
            if values is not None and len(values) != len(found):
                raise InputError(
                    f"{name} has {len(values)} values for {len(found)} defects. Give one for each.", field=name
                )
        order = np.argsort(found, kind="stable")
        self.found: Floats = found[order]
        """When each defect was found, in order, in days since 1970."""
        self.ranks = _ranks([None] * len(found) if severities is None else severities)[order]
        """Each defect's place in `SEVERITIES`."""
        self._releases = _rows_by_name(releases, order, "releases")
        self._components = _rows_by_name(components, order, "components")
        self.names_release = np.zeros(len(found), dtype=bool)
        """Whether each defect names any release."""
        for rows in self._releases.values():
            self.names_release[rows] = True

    @classmethod
    def from_frame(cls, frame: Any) -> ProductDefects:
        """From a DataFrame with the column `found_at`, and optionally `severity`, `releases` and `components`."""
        import pandas as pd

        if not isinstance(frame, pd.DataFrame) or "found_at" not in frame:
            raise InputError(
                "defects must be a DataFrame with a found_at column, such as srgm.read_defects returns.",
                field="defects",
            )
        if len(frame) and pd.api.types.is_numeric_dtype(frame["found_at"]):
            raise InputError("found_at holds numbers. A release forecast needs dates.", field="found_at")
        found = pd.to_datetime(frame["found_at"], utc=True, errors="coerce", format="ISO8601", cache=False)

        def column(name: str) -> Any:
            return frame[name].astype(object).where(frame[name].notna(), None).tolist() if name in frame else None

        return cls(found.dt.tz_localize(None).to_numpy(), column("severity"), column("releases"), column("components"))

    @property
    def release_names(self) -> Collection[str]:
        """The releases that any defect names."""
        return self._releases.keys()

    def of_release(self, name: str) -> Rows:
        """The positions in `found` of the defects that name a release."""
        return self._releases.get(name, _NO_ROWS)

    def of_component(self, name: str) -> Rows:
        """The positions in `found` of the defects that name a component."""
        return self._components.get(name, _NO_ROWS)

    def __len__(self) -> int:
        return len(self.found)

    def __repr__(self) -> str:
        return f"ProductDefects({len(self)} defects, {len(self._releases)} releases named)"


def end_of(when: date) -> float:
    """The end of a day in UTC, or the very moment of a datetime, in days since 1970."""
    return _start_of(when) + (0 if isinstance(when, datetime) else 1)


def severity_rank(severity: Severity, field: str = "min_severity") -> int:
    """A severity's place in `SEVERITIES`."""
    if not isinstance(severity, str) or severity not in _RANKS:
        raise InputError(f"{field} is {severity!r}. Use one of {', '.join(SEVERITIES)}.", field=field)
    return _RANKS[severity]


def _start_of(when: date) -> float:
    if isinstance(when, datetime):
        return (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp() / _SECONDS_PER_DAY
    return float((when - _EPOCH).days)


def _days_since_epoch(found_at: Sequence[date] | NDArray[Any]) -> Floats:
    if isinstance(found_at, np.ndarray) and found_at.dtype.kind == "M":
        days = (found_at - np.datetime64(0, "s")) / np.timedelta64(1, "D")
    elif isinstance(found_at, np.ndarray) and found_at.dtype.kind in "iuf":
        days = found_at / _SECONDS_PER_DAY
    else:
        days = np.array([_start_of(when) if isinstance(when, date) else np.nan for when in found_at])
    if not np.isfinite(days).all():
        raise InputError(
            f"found_at of defect {np.argmin(np.isfinite(days)) + 1} is missing or is not a date. "
            "Give a date such as 2024-03-31, or leave the defect out.",
            field="found_at",
        )
    return days


def _ranks(severities: Sequence[Severity | None]) -> NDArray[np.intp]:
    ranks = {each: severity_rank(each or DEFAULT_SEVERITY, "severity") for each in dict.fromkeys(severities)}
    return np.array([ranks[each] for each in severities], dtype=np.intp)


def _rows_by_name(names: Sequence[Collection[str]] | None, order: Rows, field: str) -> dict[str, Rows]:
    if names is None:
        return {}
    rows = defaultdict(list)
    for row, source in enumerate(order.tolist()):
        each = names[source]
        for name in each if type(each) in (tuple, list) else _names(each, field, source):
            rows[str(name)].append(row)
    return {name: np.unique(each) for name, each in rows.items()}


def _names(value: Any, field: str, row: int) -> Iterable[str]:
    if value is None or isinstance(value, str):
        return [value] if value else []
    if not isinstance(value, Iterable):
        raise InputError(
            f"{field} of defect {row + 1} is {value!r}. Give a list of names as text, such as ['2.10'].", field=field
        )
    return value
