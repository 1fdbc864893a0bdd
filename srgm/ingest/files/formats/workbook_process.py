"""Turns a workbook into rows of text, in a process of its own that imports nothing of srgm.

calamine lays a sheet out in memory whole, so one stray cell in a far corner, or a damaged file, can make it ask for
more memory than there is. That ends a process and cannot be caught. Here it ends only this one, at a set limit.

Standard input has the workbook. Each line of output is JSON: the sheets' names, then for each sheet that is read its
name, its height and width, and batches of its rows.
"""

import io
import json
import os
import sys
from contextlib import suppress
from datetime import date, time
from itertools import islice
from typing import Any

DAMAGED, LOCKED, TOO_LARGE = 3, 4, 5
_BATCH_ROWS = 2000


def cell_text(value: Any) -> str:
    """A cell as a spreadsheet shows it, with dates in ISO form."""
    if isinstance(value, float):
        # Excel shows 15 digits, and the rest is rounding noise from formulas.
        return f"{value:.15g}"
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _say(**said: Any) -> None:
    sys.stdout.write(json.dumps(said) + "\n")


def _convert(wanted: str | None, most_sheets: int, most_cells: int) -> None:
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
    _say(names=[sheet.name for sheet in sheets])
    by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name |= {sheet.name.strip().casefold(): sheet for sheet in sheets}
    if wanted is None:
        chosen = [sheet for sheet in sheets if sheet.visible == calamine.SheetVisibleEnum.Visible]
    else:
        chosen = [by_name[key]] if (key := wanted.strip().casefold()) in by_name else []
    for name in [sheet.name for sheet in chosen] if len(sheets) <= most_sheets else []:
        sheet = book.get_sheet_by_name(name)
        height, width = (last + 1 for last in sheet.end or (-1, -1))
        _say(sheet=name, height=height, cells=height * width)
        if (most_cells := most_cells - height * width) < 0:
            return
        rows = enumerate(sheet.iter_rows() if height else (), 1)
        filled = (
            (number, [value if type(value) is str else cell_text(value) for value in values])
            for number, values in rows
            if values.count("") < len(values)
        )
        while batch := list(islice(filled, _BATCH_ROWS)):
            _say(rows=batch)


def main() -> int:
    """Converts the workbook under the limits in the first argument, and gives the exit code."""
    wanted, most_bytes, most_sheets, most_cells = json.loads(sys.argv[1])
    os.environ["RUST_BACKTRACE"] = "0"  # Printing one needs memory, just when there is none.
    with suppress(ImportError, ValueError, OSError):  # Not every system can limit memory.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    try:
        _convert(wanted, most_sheets, most_cells)
    except MemoryError:
        return TOO_LARGE
    except ImportError:
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        if type(error).__name__ == "PasswordError":
            return LOCKED
        return TOO_LARGE if "limit exceeded" in str(error) else DAMAGED
    return 0


if __name__ == "__main__":
    sys.exit(main())
