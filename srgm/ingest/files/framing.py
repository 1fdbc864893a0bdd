"""Finding the table among a file's rows: its header, and the notes and totals around it."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import zip_longest

from srgm.errors import InputError
from srgm.ingest.files.cells import is_known_header, is_value
from srgm.ingest.files.date_syntax import take_apart
from srgm.ingest.files.limits import check_shape
from srgm.ingest.files.log_words import is_unit
from srgm.ingest.files.table import Table
from srgm.ingest.files.words import plain, squashed, vocabulary

Line = tuple[int, list[str]]

_HEAD_ROWS = 300
_HEAD_COLUMNS = 300
_RULE = re.compile(r"[-=_+:*~ ]*[-=_*~]{3}[-=_+:*~ ]*|```\w*")
_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?])|//|%")
_COLUMN_NOTE = re.compile(r"\W*col(?:umn)?\.? *(\d{1,3}) *[:=.)-] *(.+)", re.IGNORECASE)
_BAD_NUMBER = re.compile(
    r"(?i:\d[\d.,e+-]*\S{0,2}|(?:about|approx\S*|ca\.?|[~<≈]) ?\d\S*|nan?|n/a|null|-?inf(?:inity)?)|#[A-Z/0]+[!?A]"
)
_SUMMARIES = vocabulary(
    """total, totals, grand total, sum, mean, average, summe, gesamt, gesamtergebnis, total général, somme, totale,
    totaal, suma, итого, всего, 合計, 合计, 总计, 합계"""
)


@dataclass
class Grid:
    """The rows of a text file, sheet or JSON list, as they stand."""

    lines: list[Line]
    """Each row's number in the file, and its trimmed cells."""
    line_name: str = "line"
    header: list[str] | None = None
    """Given where the format itself tells it apart."""
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    separator: str | None = None
    decimal: str | None = None


def frame(grid: Grid, decimal: str | None) -> Table:
    """The table in a grid."""
    lines = [line for line in grid.lines if any(line[1]) and not _is_rule(line[1])]
    check_shape(rows=len(lines) - 1, columns=max((len(cells) for _, cells in lines), default=0))
    header, notes, skipped = grid.header, list(grid.notes), Counter[str]()
    if header is None and lines:
        lines = _upright(lines)
        header, above, first = _head([cells for _, cells in lines[:_HEAD_ROWS]])
        notes += [_joined(cells) for _, cells in lines[:above]]
        lines = _body(lines[first:], header, notes, skipped)
        header = _fit_header(header or _header_in(notes), lines, grid)
        notes = [note for note in notes if not _COLUMN_NOTE.fullmatch(note)]
    if not lines:
        raise InputError("The file has no rows of data. Check the filter it was exported with.", field="file")
    header, rows = _squared(header or [], [cells for _, cells in lines])
    numbers = [number for number, _ in lines]
    return Table(
        header,
        rows,
        numbers,
        grid.line_name,
        notes,
        dict(skipped),
        grid.remarks,
        grid.separator,
        decimal or grid.decimal,
    )


def _is_rule(cells: list[str]) -> bool:
    first = cells[0] or cells[-1]
    return not first[:1].isalnum() and all(not cell or _RULE.fullmatch(cell[:200]) for cell in cells)


def _joined(cells: list[str]) -> str:
    return " ".join(filter(None, cells))


def _upright(lines: list[Line]) -> list[Line]:
    """WorkQueue series that run along rows, each perhaps with its name first, into columns."""
    if len(lines) > 4 or len(lines[-1][1]) <= 2 * len(lines):
        return lines
    series = [(number, [cell for cell in cells if cell]) for number, cells in lines]
    notes = [line for line in series if not all(map(is_value, line[1][1:])) or len(line[1]) == 1]
    rows = [cells for _, cells in series[len(notes) :]]
    if not rows or series[: len(notes)] != notes or any(len(cells) > 2 for _, cells in notes):
        return lines
    if len({len(cells) for cells in rows}) > 1 or (len(rows) > 1 and any(is_value(cells[0]) for cells in rows)):
        return lines
    return [*notes, *((lines[-1][0], list(cells)) for cells in zip(*rows, strict=True))]


def _head(rows: list[list[str]]) -> tuple[list[str], int, int]:
    """The header, if any, the number of notes above it, and the position of the first row after it."""
    valued = [{n for n, cell in enumerate(cells[:_HEAD_COLUMNS]) if is_value(cell)} for cells in rows]
    valued = [set() if cells[0].startswith(("# ", "//")) else found for cells, found in zip(rows, valued, strict=True)]
    with_values = [columns for columns in valued if columns]
    frequency = Counter(column for columns in with_values for column in columns)
    solid = {column for column, count in frequency.items() if count * 2 > len(with_values)} or set(frequency)
    first = next((n for n, columns in enumerate(valued) if len(columns & solid) * 2 > len(solid)), None)
    if first is None:
        return rows[0], 0, 1
    if rows[0] == ["", *map(str, range(len(rows[first]) - 1))]:
        return [], 0, 1  # pandas numbers the columns that have no name.

    width = sum(map(bool, rows[first]))
    candidates = [n for n in range(len(rows)) if not valued[n] & solid and _may_head(rows[n], width)]
    known = {n: sum(map(is_known_header, rows[n][:_HEAD_COLUMNS])) for n in candidates}
    above = [n for n in candidates if n < first]
    # What looked like the first row of data may be a note such as "Exported, 2026-03-18".
    below = [n for n in candidates if first < n < 10 and known[n] > 1 and not any(0 in seen for seen in valued[:n])]
    if above or below:
        at = max(above + below, key=lambda n: (known[n] if width > 1 else 0, n < first, -abs(first - n)))
        is_log = len(valued[first]) == width > 1 and not any(map(take_apart, rows[first]))
        if is_log and at - 1 in above and _is_split_header(rows[at - 1], rows[at]):
            at -= 1
        second = rows[at + 1] if at + 1 < first and not valued[at + 1] else []
        if _adds_units(second) or (is_log and _is_split_header(rows[at], second)):
            return [_stacked(upper, lower) for upper, lower in zip_longest(rows[at], second, fillvalue="")], at, at + 2
        return rows[at], at, at + 1
    # A row with a mistake in it must come to light, and not pass for a note.
    while first and _is_damaged_row(rows[first - 1], valued[first - 1]):
        first -= 1
    return [], first, first


def _is_damaged_row(cells: list[str], valued: set[int]) -> bool:
    return bool(0 in valued or (valued and not cells[0]) or _BAD_NUMBER.fullmatch(cells[0]))


def _may_head(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    if width == 1:
        return not _BAD_NUMBER.fullmatch(filled[0]) and not _COLUMN_NOTE.fullmatch(filled[0])
    return len(filled) * 2 > min(width, 6) or (len(cells) == 2 and not cells[0])


def _is_split_header(upper: list[str], lower: list[str]) -> bool:
    """Whether two rows hold the halves of one header, as in "Failure" over "number"."""
    return len(upper) == len(lower) and all(upper) and all(lower) and sum(map(is_known_header, upper)) > 1


def _stacked(upper: str, lower: str) -> str:
    if not lower.strip("-"):
        return upper
    return f"{upper} ({lower})" if is_unit(lower) and lower.isalpha() else f"{upper} {lower}"


def _adds_units(cells: list[str]) -> bool:
    are_dashes = len(cells) > 1 and set(cells) <= {"", "-"}
    return are_dashes or (any(map(is_unit, cells)) and all(len(cell) < 12 for cell in cells))


def _body(lines: list[Line], header: list[str], notes: list[str], skipped: Counter[str]) -> list[Line]:
    """The rows without comments, repeated headers, and the totals and notes at the foot."""
    body = []
    names = [name.casefold() for name in header]
    for number, cells in lines:
        if names and cells[0].casefold() == names[0] and [cell.casefold() for cell in cells] == names:
            skipped["repeated header"] += 1
        elif _COMMENT.match(cells[0]) and not any(map(is_value, cells[1:])):
            notes.append(_joined(cells))
        else:
            body.append((number, cells))
    single_column = bool(body) and sum(map(bool, body[0][1])) == 1
    while len(body) > 1:
        filled = [cell for cell in body[-1][1] if cell]
        words = plain(filled[0][:200]).split()
        is_labelled = squashed(filled[0][:200]) in _SUMMARIES or (len(filled) == 1 and {*words[:1]} & {*_SUMMARIES})
        if is_labelled and not any(map(take_apart, filled)):
            skipped["total"] += 1
        elif len(filled) == 1 and not is_value(filled[0]) and _is_foot_note(filled[0], single_column):
            notes.append(filled[0])
        else:
            break
        body.pop()
    return body


def _is_foot_note(text: str, single_column: bool) -> bool:
    return " " in text and not (single_column and text[0].isdecimal())


def _header_in(notes: list[str]) -> list[str]:
    """The header that notes such as "Column 2: Number of failures" make up."""
    names = {int(found[1]): found[2] for note in notes if (found := _COLUMN_NOTE.fullmatch(note))}
    return [names.get(number, "") for number in range(1, max(names, default=0) + 1)]


def _fit_header(header: list[str], lines: list[Line], grid: Grid) -> list[str]:
    """The header, once no row is found to spill over it."""
    if not header or grid.line_name != "line":
        return header
    if all(len(cells) == len(header) + 1 and cells[0] == str(n) for n, (_, cells) in enumerate(lines, 1)):
        return ["", *header]  # R leaves the column of row numbers out of the header.
    for number, cells in lines:
        if any(cells[len(header) :]):
            raise InputError(
                f"Line {number} has {len(cells)} cells, but the header has {len(header)}. Put quotes around a cell "
                "that holds the separator, or name the separator with --separator.",
                field="separator",
            )
    return header


def _squared(header: list[str], rows: list[list[str]]) -> tuple[list[str], list[list[str]]]:
    """The header and rows at one width, without the columns that are blank throughout."""
    width = max(len(header), *map(len, rows))
    check_shape(rows=len(rows), columns=width)
    for cells in [header, *rows] if any(header) else rows:
        cells.extend([""] * (width - len(cells)))
    header = header if any(header) else []
    kept = [n for n in range(width) if (header and header[n]) or any(cells[n] for cells in rows)]
    if len(kept) == width:
        return header, rows
    return header and [header[n] for n in kept], [[cells[n] for n in kept] for cells in rows]
