"""A file's cells as text, before they are given any meaning."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import filterfalse, islice

from srgm.errors import InputError
from srgm.ingest.files.numbers import likely_mark, parse_number, proven_mark, tidy
from srgm.ingest.files.words import is_missing, listing, quoted, squashed, without_remark
from srgm.messages import Message, code_of

LIST_JOINER = "\x1f"
"""Stands before each value of a cell that was a list in its file."""

_SAMPLE_ROWS = 500


@dataclass(frozen=True)
class Table:
    """Columns of trimmed cells, all of one length."""

    header: list[str]
    """Empty when the file has none."""
    columns: list[list[str]]
    lines: Sequence[int]
    """Where each row stands in the file."""
    line_name: str = "line"
    notes: list[str] = field(default_factory=list)
    """The lines above and below the table."""
    skipped: dict[str, int] = field(default_factory=dict)
    """How many rows within the table were left out, by reason."""
    remarks: list[str] = field(default_factory=list)
    """The choices made in getting the cells out of the file."""
    warnings: list[str] = field(default_factory=list)
    """What was left unread, and may matter."""
    separator: str | None = None
    decimal: str | None = None

    @property
    def width(self) -> int:
        """How many columns there are."""
        return len(self.columns)

    @property
    def size(self) -> int:
        """How many rows there are."""
        return len(self.lines)

    @cached_property
    def rows(self) -> list[list[str]]:
        """The cells row by row. It copies the table, so large ones are read by column."""
        return [list(row) for row in zip(*self.columns, strict=True)]

    def first(self, size: int) -> "Table":
        """The table's first rows."""
        return replace(self, columns=[cells[:size] for cells in self.columns], lines=self.lines[:size])

    def place(self, row: int) -> str:
        """Where a row stands, such as "line 7"."""
        return f"{self.line_name} {self.lines[row]}"

    def name(self, column: int) -> str:
        """A column's header, or else its number."""
        return (self.header and self.header[column]) or f"column {column + 1}"

    def names_besides(self, used: Container[int]) -> list[str]:
        """The distinct names of the other columns that hold something."""
        return list(dict.fromkeys(self.name(n) for n, cells in enumerate(self.columns) if n not in used and any(cells)))

    def find(self, *names: str) -> int | None:
        """The column with the first of these headers, whatever its case, punctuation or remark in brackets."""
        for name in map(squashed, names):
            for headers in self._squashed_headers:
                if name in headers:
                    return headers.index(name)
        return None

    def named(self, name: str, option: str = "column") -> int:
        """The column that a user named by header or by number."""
        column = self.header.index(name) if name in self.header else self.find(name) if squashed(name) else None
        if column is not None:
            return column
        if (number := squashed(name).removeprefix("column")).isdecimal() and 1 <= int(number[:9]) <= self.width:
            return int(number[:9]) - 1
        columns = listing(map(self.name, range(self.width)))
        raise InputError(f"The file has no column {quoted(name)}. It has {columns}.", field=option)

    def texts(self, column: int) -> list[str]:
        """A column's cells."""
        return self.columns[column].copy()

    def sample(self, column: int) -> list[str]:
        """The first few cells of a column that hold something."""
        return list(islice(filterfalse(is_missing, filter(None, self.columns[column])), 40))

    def numbers(self, column: int, texts: Sequence[str] | None = None) -> list[float]:
        """A column's numbers. `texts` stands in for its cells, where the caller has cleaned them."""
        texts = [tidy(text) for text in (self.columns[column] if texts is None else texts)]
        mark = self.decimal or proven_mark(texts) or self._mark_elsewhere or likely_mark(texts, self.separator)
        if mark is None:
            row = next(row for row, text in enumerate(texts) if parse_number(text, ".") != parse_number(text, ","))
            complaint = Message(
                "ambiguous-decimal", "could be a fraction or thousands. Give `decimal=.` or `decimal=,`"
            )
            raise self.bad_cell(row, column, complaint, field="decimal")
        values = [parse_number(text, mark) for text in texts]
        if None in values:
            row = values.index(None)
            raise self.bad_cell(row, column, "is not a number. Correct it" if texts[row] else "is empty. Fill it in")
        return [value for value in values if value is not None]

    def bad_cell(self, row: int, column: int, complaint: str, field: str = "file") -> InputError:
        """An error that names a cell's place and content, and goes on with the complaint."""
        cell = self.columns[column][row]
        place = f"{self.place(row).capitalize()}, {quoted(self.name(column))}"
        said = {"place": place, "cell": quoted(cell) if cell else "the cell", "complaint": complaint}
        return InputError(
            Message(code_of(complaint) or "bad-cell", "{place}: {cell} {complaint}.", **said), field=field
        )

    @cached_property
    def _squashed_headers(self) -> tuple[list[str], list[str]]:
        return [squashed(name) for name in self.header], [squashed(without_remark(name)) for name in self.header]

    @cached_property
    def _mark_elsewhere(self) -> str | None:
        return proven_mark(tidy(cell) for cells in self.columns[:_SAMPLE_ROWS] for cell in cells[:_SAMPLE_ROWS])
