"""Answers as small tables, for pandas and for notebooks."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from srgm.forecasting.distributions import Distribution

Row = tuple[str, "Distribution"]

_COLUMNS = ("low", "median", "high")
_LEVELS = (0.05, 0.5, 0.95)


def frame_of(rows: Sequence[Row]) -> pd.DataFrame:
    """One row for each answer, with its median and the ends of its 90% interval."""
    import pandas as pd

    values = [[float(answer.quantile(level)) for level in _LEVELS] for _, answer in rows]
    return pd.DataFrame(values, index=pd.Index([label for label, _ in rows], name="quantity"), columns=list(_COLUMNS))


def html_of(title: str, rows: Sequence[Row]) -> str:
    """The same table as HTML."""
    body = "".join(
        f'<tr><th style="text-align:left">{escape(label)}</th>'
        + "".join(f"<td>{number(answer.quantile(level))}</td>" for level in _LEVELS)
        + "</tr>"
        for label, answer in rows
    )
    head = "<tr><th></th><th>5%</th><th>median</th><th>95%</th></tr>"
    return f"<table><caption>{escape(title)}</caption><thead>{head}</thead><tbody>{body}</tbody></table>"


def number(value: float) -> str:
    """Four significant digits, with no exponent for a large count."""
    if value == float("inf"):
        return "no bound"
    return f"{value:,.0f}" if 1e3 <= value < 1e12 else f"{value:.4g}"
