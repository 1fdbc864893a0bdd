"""Finding the table among a file's rows: its header, and the notes and totals around it."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import compress, islice, zip_longest

from srgm.errors import InputError
from srgm.ingest.files.cells import has_value, is_known_header, is_value
from srgm.ingest.files.date_syntax import take_apart
from srgm.ingest.files.limits import check_shape
from srgm.ingest.files.log_words import is_unit
from srgm.ingest.files.table import Table
from srgm.ingest.files.words import plain, quoted, squashed, vocabulary
from srgm.messages import Message

Line = tuple[int, list[str]]

_FIRST_ROWS = 2000
# Batches this small are gone before the garbage collector looks at them.
_BATCH_ROWS = 100
_MOST_SHARED = 2000
_HEAD_ROWS = 300
_HEAD_COLUMNS = 300
_RULE = re.compile(r"[-=_+:*~ ]*[-=_*~]{3}[-=_+:*~ ]*|```\w*")
_COMMENT = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?])|//|%")
_COLUMN_NOTE = re.compile(r"\W*col(?:umn)?\.? *(\d{1,3}) *[:=.)-] *(.+)", re.IGNORECASE)
_BAD_NUMBER = re.compile(
    r"(?i:\d[\d.,e+-]*\S{0,2}|(?:about|approx\S*|ca\.?|[~<≈]) ?\d\S*|nan?|n/a|null|-?inf(?:inity)?)|#[A-Z/0]+[!?A]"
)
_HINT = re.compile(
    r"^[<\[({].*[>\])}]|\b(?:e\.g\.|eg:|z\. ?b\.|example:)|^(?:enter|select|choose|describe) ", re.IGNORECASE
)
_DATE_MASK = re.compile(r"\b(?:dd|mm|tt|jj|yyyy)[-/.](?:dd|mm+|mon)[-/.](?:dd|yy|jj|aa)", re.IGNORECASE)
_SUMMARIES = vocabulary(
    """total, totals, grand total, sum, mean, average, summe, gesamt, gesamtergebnis, total général, somme, totale,
    totaal, suma, итого, всего, 合計, 合计, 总计, 합계"""
)


@dataclass
class Grid:
    """The raw rows of a text file, sheet or JSON list, before the table is found in them."""

    lines: Iterable[Line]
    """Each row's number in the file, and its cells. They are gone through once."""
    line_name: str = "line"
    header: list[str] | None = None
    """Given where the format itself tells it apart. The rows are then taken exactly as they are."""
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    separator: str | None = None
    decimal: str | None = None


def frame(grid: Grid, decimal: str | None) -> Table:
    """The table in a grid. Rows are taken in batches and kept by column, so that a large file is never held twice."""
    rest = iter(grid.lines)
    header, notes, warnings, lines = grid.header, list(grid.notes), [], []
    if header is None:
        trimmed = ((number, [cell.strip() for cell in cells]) for number, cells in rest)
        lines = list(islice((line for line in trimmed if any(line[1]) and not _is_rule(line[1])), _FIRST_ROWS))
        check_shape(columns=max((len(cells) for _, cells in lines), default=0))
    if lines:
        lines = _upright(lines)
        header, above, first = _head([cells for _, cells in lines[:_HEAD_ROWS]])
        notes += [_joined(cells) for _, cells in lines[:above]]
        lines = lines[first:]
    body = _Body(header or [], notes, is_exact=grid.header is not None)
    while header and len(lines) > 1 and _is_hint(lines[0][1], header):
        body.skipped["template hint"] += 1
        del lines[0]
    if second := _second_table(lines, header or []):
        warnings.append(
            f"Another table starts at {grid.line_name} {lines[second][0]}, with {quoted(_joined(lines[second][1]))}. "
            "Only the first was read. If the other is needed, give it a file of its own."
        )
        lines, rest = lines[:second], iter(())
    body.add(lines)
    while lines := list(islice(rest, _BATCH_ROWS)):
        body.add(lines)
    if not body.numbers:
        raise InputError("The file has no rows of data. Check the filter it was exported with.", field="file")
    if grid.header is None:
        body.drop_foot()
        header = _fit_header(header or _header_in(notes), body, grid)
        notes = [note for note in notes if not _COLUMN_NOTE.fullmatch(note)]
    header, columns = _squared(header or [], body)
    return Table(
        header,
        columns,
        body.numbers,
        grid.line_name,
        notes,
        dict(body.skipped),
        grid.remarks,
        warnings,
        grid.separator,
        decimal or grid.decimal,
    )


class _SharedCells(dict[str, str]):
    """One trimmed string for all of a column's equal cells, which saves most of a large file's memory."""

    def __init__(self, trim: Callable[[str], str]) -> None:
        self._trim = trim

    def __missing__(self, cell: str) -> str:
        trimmed = self[cell] = self._trim(cell)
        return trimmed


class _Body:
    """The rows under the header, by column, without comments, repeated headers, and totals and notes at the foot."""

    def __init__(self, header: list[str], notes: list[str], is_exact: bool) -> None:
        self.columns: list[list[str]] = []
        self.numbers = array("q")
        self.skipped = Counter[str]()
        self._names = [name.casefold() for name in _without_blank_end(header)]
        self._notes, self._is_exact = notes, is_exact
        self._trim: Callable[[str], str] = str if is_exact else str.strip
        self._shared: list[_SharedCells] = []

    def add(self, lines: list[Line]) -> None:
        """Takes a batch of rows."""
        if self._is_exact:
            lines = [line for line in lines if any(line[1])]
        else:
            # Only a row that starts with a sign, or with the first header, can be anything but data.
            name = self._names[0] if self._names else ""
            starts = [cells[0] if cells else "" for _, cells in lines]
            odd = {start for start in set(starts) if not start[:1].isalnum() or start.strip().casefold() == name}
            if odd:
                kept = [start not in odd or self._is_data(line[1]) for start, line in zip(starts, lines, strict=True)]
                lines = list(compress(lines, kept))
        if not lines:
            return
        numbers, rows = zip(*lines, strict=True)
        width = max(len(self.columns), *map(len, rows))
        check_shape(rows=len(self.numbers) + len(rows), columns=width)
        self.columns += [[""] * len(self.numbers) for _ in range(width - len(self.columns))]
        self._shared += [_SharedCells(self._trim) for _ in range(width - len(self._shared))]
        for column, shared, cells in zip_longest(self.columns, self._shared, zip_longest(*rows, fillvalue="")):
            trim = shared.__getitem__ if len(shared) < _MOST_SHARED else self._trim
            column.extend(map(trim, cells or [""] * len(rows)))
        self.numbers.extend(numbers)

    def drop_foot(self) -> None:
        """Takes totals and notes off the end."""
        single_column = sum(bool(cells[0]) for cells in self.columns) == 1
        while len(self.numbers) > 1:
            filled = [cells[-1] for cells in self.columns if cells[-1]]
            words = plain(filled[0][:200]).split()
            is_labelled = squashed(filled[0][:200]) in _SUMMARIES or (len(filled) == 1 and {*words[:1]} & {*_SUMMARIES})
            if is_labelled and not any(map(take_apart, filled)):
                self.skipped["total"] += 1
            elif len(filled) == 1 and not is_value(filled[0]) and _is_foot_note(filled[0], single_column):
                self._notes.append(filled[0])
            else:
                break
            self.numbers.pop()
            for cells in self.columns:
                cells.pop()

    def _is_data(self, cells: list[str]) -> bool:
        cells = _without_blank_end([cell.strip() for cell in cells])
        if not cells or _is_rule(cells):
            return False
        if [cell.casefold() for cell in cells] == self._names:
            self.skipped["repeated header"] += 1
        elif _COMMENT.match(cells[0]) and not any(map(is_value, cells[1:])):
            self._notes.append(_joined(cells))
        else:
            return True
        return False


def _without_blank_end(cells: list[str]) -> list[str]:
    return cells[: max((n + 1 for n, cell in enumerate(cells) if cell), default=0)]


def _is_hint(cells: list[str], header: list[str]) -> bool:
    """Whether a row under the header tells how to fill in a template."""
    filled = [cell[:300] for cell in cells[:_HEAD_COLUMNS] if cell]
    if len(filled) < 2 or any(map(is_value, filled)):
        return False
    hints = sum(bool(_HINT.search(cell)) or cell.count(" ") > 1 for cell in filled)
    # A hint often repeats its header: "Unique ID", "Date found".
    pairs = zip(cells[:_HEAD_COLUMNS], header, strict=False)
    echoes = sum(
        cell != name and not {*plain(cell[:300]).split()}.isdisjoint(plain(name).split()) for cell, name in pairs
    )
    return hints * 3 > len(filled) * 2 or echoes * 2 > len(filled) or any(map(_DATE_MASK.search, filled))


def _second_table(lines: list[Line], header: list[str]) -> int | None:
    """Where another table starts: with headers of its own, and without the first one's dates."""
    dated = {n for _, cells in lines[:5] for n, cell in enumerate(cells[:_HEAD_COLUMNS]) if take_apart(cell)}
    for at in range(2, len(lines)):
        is_apart = not dated or lines[at][0] - lines[at - 1][0] > 1
        if not is_apart or has_value(lines[at][1]) or not has_value(lines[at - 1][1]):
            continue
        end = next((n for n in range(at, len(lines)) if has_value(lines[n][1])), at)
        heads = [cells for _, cells in lines[at:end] if not _COMMENT.match(cells[0])]
        if _without_blank_end(header) in map(_without_blank_end, heads) or not any(
            _COLUMN_NOTE.fullmatch(_joined(cells)) or _is_header(cells[:_HEAD_COLUMNS]) for cells in heads
        ):
            continue
        below = (cell for _, cells in lines[end:] for n, cell in enumerate(cells) if n in dated)
        return None if any(map(take_apart, below)) else at
    return None


def _is_header(cells: list[str]) -> bool:
    known = sum(map(is_known_header, cells))
    return known > 1 and known * 3 >= sum(map(bool, cells)) * 2


def _is_rule(cells: list[str]) -> bool:
    first = cells[0] or cells[-1]
    return not first[:1].isalnum() and all(not cell or _RULE.fullmatch(cell[:200]) for cell in cells)


def _joined(cells: list[str]) -> str:
    return " ".join(filter(None, cells))


def _upright(lines: list[Line]) -> list[Line]:
    """Turns series that run along rows, each perhaps with its name first, into columns."""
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
            return [stacked(upper, lower) for upper, lower in zip_longest(rows[at], second, fillvalue="")], at, at + 2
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


def stacked(upper: str, lower: str) -> str:
    """One header from its two lines."""
    if not lower.strip("-"):
        return upper
    return f"{upper} ({lower})" if is_unit(lower) and lower.isalpha() else f"{upper} {lower}"


def _adds_units(cells: list[str]) -> bool:
    are_dashes = len(cells) > 1 and set(cells) <= {"", "-"}
    return are_dashes or (any(map(is_unit, cells)) and all(len(cell) < 12 for cell in cells))


def _is_foot_note(text: str, single_column: bool) -> bool:
    return " " in text and not (single_column and text[0].isdecimal())


def _header_in(notes: list[str]) -> list[str]:
    """The header that notes such as "Column 2: Number of failures" make up."""
    names = {int(found[1]): found[2] for note in notes if (found := _COLUMN_NOTE.fullmatch(note))}
    return [names.get(number, "") for number in range(1, max(names, default=0) + 1)]


def _fit_header(header: list[str], body: _Body, grid: Grid) -> list[str]:
    """The header, once no row is found to spill over it."""
    if not header or grid.line_name != "line":
        return header
    columns = body.columns
    is_one_wider = len(columns) == len(header) + 1 and all(columns[-1])
    if is_one_wider and all(cell == str(n) for n, cell in enumerate(columns[0], 1)):
        return ["", *header]  # R leaves the column of row numbers out of the header.
    for number, *extra in zip(body.numbers, *columns[len(header) :], strict=True) if columns[len(header) :] else ():
        if any(extra):
            message = Message(
                "too-many-cells",
                "Line {number} has {cells} cells, but the header has {names}. Put quotes around a cell that holds the "
                "separator, or name the separator with `separator`.",
                number=number,
                cells=len(header) + len(_without_blank_end(extra)),
                names=len(header),
            )
            raise InputError(message, field="separator")
    return header


def _squared(header: list[str], body: _Body) -> tuple[list[str], list[list[str]]]:
    """The header and columns at one width, without the columns that are blank throughout."""
    size, width = len(body.numbers), max(len(header), len(body.columns))
    check_shape(rows=size, columns=width)
    columns = body.columns + [[""] * size for _ in range(width - len(body.columns))]
    names = header + [""] * (width - len(header))
    kept = [n for n in range(width) if names[n] or any(columns[n])]
    return [names[n] for n in kept] if any(header) else [], [columns[n] for n in kept]
