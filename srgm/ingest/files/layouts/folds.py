"""Tables that are folded into blocks side by side, and logs that stand one under another."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from srgm.ingest.files.layouts.log_columns import LogColumns
from srgm.ingest.files.log_words import ColumnKind
from srgm.ingest.files.table import Table
from srgm.ingest.files.words import plain, squashed
from srgm.messages import Message

_WIDEST_BLOCK = 12
_WIDEST_FOLD = 120
_SHORTEST_LOG = 3
_LONGEST_FOLD = 20_000
_NAMES_UNITS = re.compile(
    r"(?:unit|system|sys|machine|device|lru|serial|vehicle|engine|server|host)(?: (?:id|no|number|name))?"
)
_SEVERAL_LOGS = (
    "The file holds the logs of several units, each with its own clock. Give each a file or sheet of its own"
)


def unfolded(table: Table) -> Table:
    """The table with its blocks one under another, if a printer's layout set them side by side."""
    if table.width > _WIDEST_FOLD or table.size > _LONGEST_FOLD:
        return table
    widths = [width for width in range(2, _WIDEST_BLOCK + 1) if table.width % width == 0 and width < table.width]
    width = next((width for width in widths if _repeats(table, width)), None)
    if width is None:
        return table
    starts = range(0, table.width, width)
    places = [(row, start) for start in starts for row in range(table.size)]
    if _runs_across(table, width):
        places.sort()
    places = [
        (row, start) for row, start in places if any(cells[row] for cells in table.columns[start : start + width])
    ]
    return replace(
        table,
        header=table.header[:width],
        columns=[[table.columns[start + offset][row] for row, start in places] for offset in range(width)],
        lines=[table.lines[row] for row, _ in places],
        remarks=[*table.remarks, f"The table is folded into {len(starts)} blocks side by side, which are read as one."],
    )


def _repeats(table: Table, width: int) -> bool:
    """Whether the headers repeat after so many columns, or the numbering of the rows goes on there."""
    if table.header:
        # pandas and R tell repeated headers apart as No, No.1, No.2.
        names = [squashed(re.sub(r"\.\d+$", "", name)) for name in table.header]
        return len(set(names[:width])) == width and names == names[:width] * (table.width // width)
    blocks = [[cell.rstrip(".") for cell in cells] for cells in table.columns[::width]]
    down, across = (
        [cell for cells in blocks for cell in cells],
        [cell for row in zip(*blocks, strict=True) for cell in row],
    )
    orders = ([cell for cell in cells if cell] for cells in (down, across))
    return table.size > 1 and any(cells == list(map(str, range(1, len(cells) + 1))) for cells in orders)


def _runs_across(table: Table, width: int) -> bool:
    """Whether the blocks take turns row by row, as their first columns show."""
    try:
        across = [float(cell) for row in zip(*table.columns[::width], strict=True) for cell in row if cell]
    except ValueError:
        return False
    return all(before < after for before, after in pairwise(across))


def refuse_stacked_logs(columns: LogColumns) -> None:
    """Raises an error where a clock or a numbering starts again just where another column changes."""
    table = columns.table
    periods = {series.column for series in columns.of_kind(ColumnKind.PERIOD)}
    # What mostly rises is a clock or a numbering.
    steps = [np.diff(series.values) for series in columns.all if series.column not in periods]
    falls = [np.flatnonzero(step < 0) for step in steps if np.sum(step > 0) * 2 > len(step)]
    is_told = bool(columns.options.layout or columns.given)
    for column, cells in enumerate(table.columns[:100]):
        if column in periods or column in columns.dated or not 1 < len(set(cells[:5000])) <= table.size / 3:
            continue
        changes = np.flatnonzero([before != after for before, after in pairwise(cells)])
        is_in_blocks = np.diff([-1, *changes, table.size - 1]).min() >= _SHORTEST_LOG
        restarts = is_in_blocks and any(np.array_equal(changes, fall) for fall in falls)
        names_units = _NAMES_UNITS.fullmatch(plain(table.name(column))) and all(cells)
        if restarts:
            raise table.bad_cell(int(changes[0]) + 1, column, f"starts another log. {_SEVERAL_LOGS}")
        if names_units and not (is_told or periods or columns.dated):
            template = "starts another log. {cure}, or give `layout` if they do share one clock"
            raise table.bad_cell(
                int(changes[0]) + 1, column, Message("several-logs", template, cure=_SEVERAL_LOGS), "layout"
            )
