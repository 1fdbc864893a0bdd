"""The one reader for tracker exports and failure logs.

Bytes become rows in `formats`, rows a table in `framing`, a table a reading in `layouts`, and a reading a history in
`selection`.
"""

import re
import warnings
from collections.abc import Callable, Iterable
from itertools import chain, islice
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar, Union

from srgm.errors import InputError, TooLargeError
from srgm.history import History
from srgm.ingest.files import archive, data_frames
from srgm.ingest.files.formats import grids_of
from srgm.ingest.files.framing import Grid, frame
from srgm.ingest.files.layouts import interpret
from srgm.ingest.files.loading import load
from srgm.ingest.files.options import ReadOptions
from srgm.ingest.files.reading import Reading
from srgm.ingest.files.selection import RulesSource, Selection, Until, select
from srgm.ingest.files.table import Table
from srgm.ingest.files.words import listing, plain, quoted
from srgm.messages import Message
from srgm.severity import Severity

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "FileOrFrame",
    "ReadOptions",
    "Reading",
    "Selection",
    "Table",
    "load",
    "read",
    "read_bytes",
    "read_defects",
    "read_table",
    "reading_of",
    "select",
]

Result = TypeVar("Result")
FileOrFrame = Union[str, PathLike[str], "pd.DataFrame"]

# A sheet that only needs one of these options holds data, unlike a sheet of notes.
_SETTLED_BY_AN_OPTION = ("layout", "date_order", "decimal")
_NAMES_DEFECTS = re.compile(r"\b(?:bug|defect|issue|fault|fehler|anomal)|缺陷|不具合|障害|バグ|дефект|ошибк")
_NAMES_PAPERWORK = re.compile(
    r"\b(?:revisions?|(?:version|change|document) (?:history|log|control)|changelog|cover|instructions?|read ?me|legend"
    r"|guidelines?|anderungshistorie)\b|[变変改修][更訂订][履记历]"
)


def read(
    path: FileOrFrame,
    *,
    until: Until = None,
    release: str | None = None,
    component: str | None = None,
    min_severity: Severity | None = None,
    rules: RulesSource = None,
    **options: Any,
) -> History:
    """The history in a tracker export or failure log: a file of any format that `srgm inspect` reads, or a DataFrame.

    `until` ends it at a date or at a time on its clock. `release`, `component` and `min_severity` keep only some
    defects, and `rules` (a mapping, or the path of a JSON or TOML file) says what counts as one. The other options are
    `layout`, `columns`, `unit`, `effort`, `date_order`, `timezone`, `sheet`, `encoding`, `separator` and `decimal`.

    Raises InputError for a file that is unreadable or ambiguous, and warns of unknown words and of a cut-off export.
    """
    reading = reading_of(path, ReadOptions.of(**options))
    part = select(reading, until=until, release=release, component=component, min_severity=min_severity, rules=rules)
    _warn(part)
    return part.history


def read_defects(
    path: FileOrFrame,
    *,
    until: Until = None,
    release: str | None = None,
    component: str | None = None,
    min_severity: Severity | None = None,
    rules: RulesSource = None,
    **options: Any,
) -> "pd.DataFrame":
    """The defects in a tracker export as a DataFrame, one row a defect, oldest first. It takes `read`'s options.

    The columns are `key`, `title`, `found_at`, `fixed_at`, `severity`, and `releases` and `components` as lists. Times
    are in UTC. `fixed_at` is NaT for an open defect, and is left out if the file does not say which are closed.
    """
    reading = reading_of(path, ReadOptions.of(**options))
    if reading.log is not None:
        raise InputError(f"The file holds {reading.description}, and no dated defects. Use srgm.read.", field="file")
    part = select(reading, until=until, release=release, component=component, min_severity=min_severity, rules=rules)
    _warn(part)
    return data_frames.frame_of(part.defects(), with_fixes=reading.knows_fixes)


def reading_of(source: FileOrFrame, options: ReadOptions) -> Reading:
    """What the file at a path, or a DataFrame, holds."""
    if data_frames.is_frame(source):
        return interpret(frame(data_frames.grid_of(source), options.decimal), options)
    if not isinstance(source, str | PathLike):
        raise InputError(f"A {type(source).__name__} cannot be read. Give a file's path or a DataFrame.", field="file")
    return read_bytes(load(source), str(source), options)


def _warn(part: Selection) -> None:
    for warning in part.warnings:
        warnings.warn(str(warning), stacklevel=3)


def read_bytes(data: bytes, name: str, options: ReadOptions | None = None) -> Reading:
    """What a file holds. Its content decides how it is read; its name only settles whether it is meant as JSON."""
    settled = options or ReadOptions()
    if archive.recognises(data):
        return archive.parse(data).reading(settled)
    return _from_one_sheet(grids_of(data, name, settled), settled, lambda table: interpret(table, settled))


def read_table(data: bytes, name: str, options: ReadOptions | None = None) -> Table:
    """A file's cells, with no meaning given to them."""
    settled = options or ReadOptions()
    return _from_one_sheet(grids_of(data, name, settled), settled, lambda table: table)


def _from_one_sheet(grids: Iterable[tuple[str, Grid]], options: ReadOptions, use: Callable[[Table], Result]) -> Result:
    """What `use` makes of the one sheet that holds the data. Sheets of notes are passed over."""
    outcomes: dict[str, Result | InputError] = {}
    sizes = {}
    for sheet, grid in grids:
        rest = iter(grid.lines)
        top = list(islice(rest, 1000))
        grid.lines = chain(top, rest)
        sizes[sheet] = sum(any(cell[:1].isdecimal() for cell in cells) for _, cells in top)
        if sheet:
            grid.remarks.append(f"The sheet is {quoted(sheet)}.")
        try:
            outcomes[sheet] = use(frame(grid, options.decimal))
        except TooLargeError:
            raise
        except InputError as error:
            outcomes[sheet] = error
    if not outcomes:
        raise InputError(
            Message("no-sheet", "The workbook has no visible sheet. Name a hidden one with `sheet`."), field="sheet"
        )
    chosen = _data_sheet(outcomes, sizes)
    if isinstance(outcome := outcomes[chosen], InputError):
        raise outcome.at(f"Sheet {quoted(chosen)}") if chosen else outcome
    if isinstance(outcome, Reading) and (others := [sheet for sheet in outcomes if sheet != chosen and sizes[sheet]]):
        outcome.notes.append(Message("other-sheets", "Not read: {sheets} (`sheet`).", sheets=listing(others)))
    return outcome


def _data_sheet(outcomes: dict[str, Any], sizes: dict[str, int]) -> str:
    """The only sheet that holds data. A list of defects outranks a document's history, and plain tables beside it."""
    tracked = {sheet for sheet, outcome in outcomes.items() if _tracks_defects(outcome)}
    sheets = [s for s in outcomes if s in tracked or not _NAMES_PAPERWORK.search(plain(s))]
    sheets = sheets if any(map(sizes.get, sheets)) else list(outcomes)
    largest = max(sheets, key=sizes.__getitem__)
    rivals = [
        sheet
        for sheet in sheets
        if sheet == largest
        or sheet in tracked
        or (sizes[sheet] > 2 and getattr(outcomes[sheet], "field", "layout") in _SETTLED_BY_AN_OPTION)
    ]
    named = [sheet for sheet in rivals if _NAMES_DEFECTS.search(plain(sheet))]
    if len(named) == 1 and tracked == {*named}:
        return named[0]
    if len(rivals) > 1:
        template = "The sheets {sheets} all hold data. Choose one with `sheet`."
        raise InputError(Message("several-sheets", template, sheets=listing(rivals)), field="sheet")
    return largest


def _tracks_defects(outcome: object) -> bool:
    return isinstance(outcome, Reading) and not outcome.columns.keys().isdisjoint(("status", "severity", "priority"))
