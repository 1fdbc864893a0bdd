"""pandas in and out. pandas is imported only once a DataFrame is given or asked for."""

import sys
from collections.abc import Iterable, Sequence
from datetime import date, time, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from srgm.ingest.files.framing import Grid
from srgm.ingest.files.limits import check_shape
from srgm.ingest.files.table import LIST_JOINER
from srgm.ingest.records import Classification, IssueFields
from srgm.severity import SEVERITIES

if TYPE_CHECKING:
    import pandas as pd

_NAMES = ("name", "title", "value")


def is_frame(source: object) -> bool:
    """Whether it is a DataFrame or a Series."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def grid_of(source: Any) -> Grid:
    """A DataFrame's cells. Its index is a column too if it has a name or holds dates."""
    import pandas as pd

    frame = pd.DataFrame(source)
    check_shape(rows=len(frame), columns=frame.shape[1])
    names = ["" if isinstance(name, int) else _header(name) for name in frame.columns]
    columns = [frame.iloc[:, n] for n in range(frame.shape[1])]
    for level, name in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        if name not in frame.columns and (name is not None or isinstance(values, pd.DatetimeIndex | pd.PeriodIndex)):
            names.insert(0, "date" if name is None else str(name))
            columns.insert(0, values.to_series())
    texts = [_texts(column) for column in columns]
    return Grid(enumerate(map(list, zip(*texts, strict=True)), 1), "row", names, decimal=".")


def _header(name: Any) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name).strip()


def _texts(column: "pd.Series[Any]") -> list[str]:
    import pandas as pd

    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    return ["" if missing else text_of(value) for value, missing in zip(column.tolist(), column.isna(), strict=True)]


def text_of(value: Any) -> str:
    """A typed value as the text that the reader gives the same meaning."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float):
        return "" if np.isnan(value) else str(int(value)) if value.is_integer() else repr(float(value))
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{text_of(value.total_seconds())} seconds"
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return "".join(LIST_JOINER + text for text in map(text_of, value) if text)
    if isinstance(value, dict):
        return next((text_of(value[name]) for name in _NAMES if name in value), "{}" if any(value.values()) else "")
    return "" if value is None else str(value)


def frame_of(defects: Iterable[tuple[IssueFields, Classification]], *, with_fixes: bool) -> "pd.DataFrame":
    """One row for each defect, oldest first."""
    import pandas as pd

    rows = [
        (fields.get("reference"), fields.get("title"), d.found_at, d.fixed_at, d.severity, d.releases, d.components)
        for fields, d in defects
    ]
    rows.sort(key=lambda row: row[2] or 0)
    columns: Sequence[Sequence[Any]] = list(zip(*rows, strict=True)) or [()] * 7
    keys, titles, found, fixed, severities, releases, components = columns
    frame = pd.DataFrame(
        {
            "key": pd.Series([key or "" for key in keys], dtype=str),
            "title": pd.Series([title or "" for title in titles], dtype=str),
            "found_at": pd.Series(list(found), dtype="datetime64[us, UTC]"),
            "fixed_at": pd.Series(list(fixed), dtype="datetime64[us, UTC]"),
            "severity": pd.Categorical(severities, SEVERITIES, ordered=True),
            "releases": pd.Series(list(map(list, releases)), dtype=object),
            "components": pd.Series(list(map(list, components)), dtype=object),
        }
    )
    return frame if with_fixes else frame.drop(columns="fixed_at")
