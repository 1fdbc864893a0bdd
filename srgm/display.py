"""Results as pandas DataFrames, and as HTML tables for Jupyter."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame


def data_frame(data: Any, **options: Any) -> "DataFrame":
    """A DataFrame. pandas is imported here, on first use, because it is slow to load."""
    import pandas

    return pandas.DataFrame(data, **options)


def html_table(
    caption: str, header: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[str | None] = ()
) -> str:
    """A table with notes under it. All text is escaped."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell_text(cell))}</{tag}>" for cell in cells) + "</tr>"

    head = f"<thead>{line('th', header)}</thead>" if header else ""
    body = "".join(line("td", row) for row in rows)
    below = "".join(f"<p>{escape(note)}</p>" for note in notes if note)
    return f"<div><p><strong>{escape(caption)}</strong></p><table>{head}<tbody>{body}</tbody></table>{below}</div>"


def cell_text(value: object) -> str:
    """A number to four digits or to the nearest whole, and a dash for None."""
    if isinstance(value, float):
        return f"{value:,.0f}" if 1_000 <= abs(value) < 1e12 else f"{value:.4g}"
    return "-" if value is None else str(value)
