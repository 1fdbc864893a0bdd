"""Text whose cells are set apart by a character or by spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, islice, pairwise
from typing import Any

from srgm.errors import InputError
from srgm.ingest.files.cells import has_value, is_known_header, is_value
from srgm.ingest.files.decoding import decode
from srgm.ingest.files.framing import Grid, Line, stacked
from srgm.ingest.files.issue_words import is_issue_header
from srgm.ingest.files.limits import MAX_BYTES, check_shape
from srgm.ingest.files.options import ReadOptions
from srgm.ingest.files.words import quoted
from srgm.messages import Message

_SPACES, _ALIGNED, _NONE = " ", "  ", ""
# Among equally good separators the first wins.
_SEPARATORS = (_NONE, "\t", ";", "|", ",", _ALIGNED, _SPACES)
_UNQUOTED = (_NONE, _ALIGNED, _SPACES)
_SAMPLE_CHARACTERS = 300_000
_SAMPLE_ROWS = 120
_SAMPLE_COLUMNS = 100
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+(?: \d\d?:\d\d\S*(?: [AP]M\b)?)?)')
_WIDE_SPACE = re.compile(r"\s{2,}|\t")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_HEADING_LINES = 4
_COMMA_PAIR = re.compile(r"[(-]?(\d{1,15})(?:,(\d{1,15}))?[)+*]?", re.ASCII)
_QUOTED_COMMA = re.compile(r'"\d{1,3},\d')
_TRAILING_COMMENT = re.compile(r"(?<=\d) +#.*")

csv.field_size_limit(MAX_BYTES)


def recognises(data: bytes, name: str) -> bool:
    """Any file that no other format claims is tried as text."""
    return True


def grids(data: bytes, options: ReadOptions) -> Iterator[tuple[str, Grid]]:
    """The file's one grid."""
    check_shape(lines=max(data.count(b"\n"), data.count(b"\r")))
    text, remarks = decode(data, options.encoding)
    separator, decimal = options.separator, None
    if declared := _DECLARATION.match(text):
        separator, text = separator or declared[1].strip('"'), text[declared.end() - 1 :]
    if separator is None:
        separator = _sniff(text[:_SAMPLE_CHARACTERS])
        if separator in (_NONE, ",") and (pairs := _comma_pairs(text[:_SAMPLE_CHARACTERS], options.decimal)):
            separator, decimal = pairs
    if '"' not in text or separator in _UNQUOTED:
        rows = text.count("\n") + 1 - 2 * text.count("\n\n")
        check_shape(rows=rows - 1, cells=rows + (text.count(separator[0]) if separator else 0))
    lines = _rows(text, separator)
    if not separator and _QUOTED_COMMA.search(text, endpos=_SAMPLE_CHARACTERS):
        separator = ","  # The one column of a comma-separated file.
    yield "", Grid(lines, remarks=remarks, separator=separator or None, decimal=decimal)


def _sniff(sample: str) -> str:
    samples = {separator: _first_rows(sample, separator) for separator in _SEPARATORS}
    # Logs and tables pasted into issues can outnumber the rows, so a tracker's header settles it first.
    return max(samples, key=lambda mark: (_tracker_headers(samples[mark], mark), _merit(samples[mark], mark)))


def _first_rows(sample: str, separator: str) -> list[list[str]]:
    lines = _split(sample, separator) if separator in _UNQUOTED else _parse(sample, separator)
    rows = ([cell.strip() for cell in cells[:_SAMPLE_COLUMNS]] for _, cells in lines)
    return list(islice(filter(any, rows), _SAMPLE_ROWS))


def _tracker_headers(rows: list[list[str]], separator: str) -> int:
    """The most headers that one of the top rows has, above a row as wide as itself."""
    tops = (upper for upper, lower in pairwise(rows[:10]) if len(upper) == len(lower) and separator not in _UNQUOTED)
    most = max((sum(len(cell) < 50 and is_issue_header(cell) for cell in cells) for cells in tops), default=0)
    return most if most > 1 else 0


def _merit(rows: list[list[str]], separator: str) -> tuple[float, float]:
    """How many rows of one width a separator yields, and what share of their cells are numbers or dates."""
    values = [sum(map(is_value, cells)) for cells in rows]
    data = [n for n, cells in enumerate(rows) if values[n] and (len(cells) > 1 or separator == _NONE)]
    if not data:
        # A table of words alone is still best split where its first line can be.
        return 0, sum(len(cells) > 1 for cells in rows[:1]) * (separator not in (_ALIGNED, _SPACES))
    width = Counter(len(rows[n]) for n in data).most_common(1)[0][0]
    share = sum(values[n] for n in data) / sum(sum(map(bool, rows[n])) for n in data)
    heading = rows[data[0] - 1] if data[0] else []
    if separator == _NONE:
        return len(data), share
    if separator in (_ALIGNED, _SPACES):
        # Any prose has spaces and the odd number, so these must yield mostly values or a known header.
        headed = len(heading) == width and sum(map(is_known_header, heading)) > 1
        return sum(len(rows[n]) == width for n in data) * (share > 0.6 or headed), share
    headed = len(heading) >= width or any(len(cells) >= width for cells in rows[: data[0]] if all(cells[1:]))
    # Under a header, rows may leave out their last cells.
    return sum(headed or len(rows[n]) == width for n in data) + headed / 2, share


def _comma_pairs(sample: str, decimal: str | None) -> tuple[str, str | None] | None:
    """The separator and decimal mark, if every row is like 4,5: one number or two."""
    lines = [line.strip() for line in sample.split("\n")[:_SAMPLE_ROWS] if line.strip()]
    first = next((n for n, line in enumerate(lines) if line[0].isdecimal()), len(lines))
    pairs = [_COMMA_PAIR.fullmatch(line) for line in lines[first:] if line[0].isdecimal()]
    parts = [(int(pair[1]), pair[2]) for pair in pairs if pair]
    heading = lines[first - 1] if first else ""
    if '"' in sample or len(parts) < len(pairs) or not any(right for _, right in parts):
        return None
    if "," in heading and ", " not in heading:
        return ",", None
    if decimal:
        return (_NONE if decimal == "," else ","), None
    lefts, rights = [left for left, _ in parts], [int(right) for _, right in parts if right]
    steps = {after - before for before, after in pairwise(lefts)}
    if heading.count(",") == 1 and all(map(is_known_header, heading.split(","))) and len(rights) == len(lefts):
        return ",", None
    if len(rights) < len(lefts) or any(right and len(right) > 1 and right[0] == "0" for _, right in parts):
        return _NONE, None
    related = list(accumulate(lefts)) == rights or list(accumulate(rights)) == lefts
    if len(steps) == 1 or related or rights == list(range(1, len(rights) + 1)):
        return ",", None
    if is_known_header(heading) or min(steps, default=0) < 0:
        return _NONE, None
    template = "{cell} could be one number or two. Give `decimal=,` for one, or `separator=,` for two."
    raise InputError(Message("ambiguous-comma", template, cell=quoted(lines[first])), field="separator")


def _rows(text: str, separator: str) -> Iterable[Line]:
    if separator in _UNQUOTED:
        rest = _split(text, separator)
        top = list(islice(rest, _SAMPLE_ROWS))
        return chain(top if separator == _NONE else _with_split_header(top, text), rest)
    if '"' not in text:
        return enumerate(csv.reader(_lines(text), delimiter=separator), 1)
    try:
        # A first pass keeps nothing, so that a file past a limit is refused before it takes any memory.
        by_width = Counter(len(cells) for _, cells in _parse(text, separator, strict=True))
        check_shape(rows=by_width.total() - 1, cells=sum(width * count for width, count in by_width.items()))
        return _parse(text, separator, strict=True)
    except csv.Error as error:
        cause, line = error.args
    check_shape(cells=text.count(separator))
    # Quotes are out of place. Take the first other convention under which no row swallows its neighbour.
    lenient = {"strict": "end of data" in cause}
    for convention in ({"escapechar": "\\", "strict": True}, lenient, {"quoting": csv.QUOTE_NONE}):
        try:
            lines = list(_parse(text, separator, **convention))
        except csv.Error:
            continue
        widths = {len(cells) for _, cells in lines if sum(bool(cell.strip()) for cell in cells) > 1}
        spanning = (cell for _, cells in lines for cell in cells if "\n" in cell.strip())
        if len(widths) == 1 and all(cell.count(separator) < max(widths) - 1 for cell in spanning):
            return lines
    raise InputError(
        f"Line {line} has a quote that is not closed. Close it, and double each quote within a cell. "
        "If the file was cut off there, export it again.",
        field="file",
    )


def _lines(text: str) -> Iterator[str]:
    """The text's lines, a piece at a time: one StringIO of it all would take four bytes a character."""
    edges = [0]
    while edges[-1] < len(text):
        edges.append(text.find("\n", edges[-1] + _SAMPLE_CHARACTERS) + 1 or len(text))
    return chain.from_iterable(io.StringIO(text[start:end]) for start, end in pairwise(edges))


def _parse(text: str, separator: str, **convention: Any) -> Iterator[Line]:
    """The rows that hold something. A csv.Error gets the row's first line as its second argument."""
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, **convention)
    number = 1
    try:
        for count, cells in enumerate(reader):
            if count % 10_000 == 0:
                check_shape(rows=count // 2)
            if cells:
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(str(error), number) from None


def _split(text: str, separator: str) -> Iterator[Line]:
    for number, line in enumerate(_lines(text), 1):
        if not (line := line.strip()):
            continue
        cells = _cells(_TRAILING_COMMENT.sub("", line) if "#" in line else line, separator)
        is_prose = separator == _SPACES and not _may_be_data(cells)
        yield number, [line] if is_prose else cells


def _cells(line: str, separator: str) -> list[str]:
    if separator == _NONE:
        return [line.strip("\"', ;").strip()]
    if separator == _ALIGNED:
        return _WIDE_SPACE.split(line)
    return [quoted_word or word for quoted_word, word in _WORD.findall(line)]


def _may_be_data(words: list[str]) -> bool:
    """Tells rows such as "3 12 high" and "Week 3 12" from prose with a number in it."""
    if all(map(is_value, words[:2])):
        return True
    return not words[0].endswith(":") and sum(map(is_value, words)) * 2 >= len(words)


def _with_split_header(lines: list[Line], text: str) -> list[Line]:
    """Splits the heading above the numbers into as many names as there are columns, if it can be.

    A heading may take several lines. The words of the lower ones join the name that they stand under.
    """
    first = next((n for n, (_, cells) in enumerate(lines) if len(cells) > 1 and is_value(cells[0])), None)
    if not first:
        return lines
    width = len(lines[first][1])
    written = [line.expandtabs() for line in islice(_lines(text), lines[first][0])]
    above = [n for n in range(first) if any(map(str.isalnum, written[lines[n][0] - 1]))][-_HEADING_LINES:]
    found = {at: names for at in above if (names := _names(lines[at][1], width))}
    if not found:
        return lines
    at = max(found)
    while at - 1 in found and lines[at - 1][0] == lines[at][0] - 1:
        at -= 1
    number, names = lines[at][0], found[at]
    heading = written[number - 1]
    spans: list[tuple[int, int]] = []
    for name in names:
        start = max(heading.find(name, spans[-1][1] if spans else 0), 0)
        spans.append((start, start + len(name)))
    end = at + 1
    while end in above and lines[end][0] == lines[end - 1][0] + 1 and not has_value(lines[end][1]):
        pieces = list(_PHRASE.finditer(written[lines[end][0] - 1]))
        for n, piece in enumerate(pieces):
            overlaps = [min(stop, piece.end()) - max(start, piece.start()) for start, stop in spans]
            under = n if len(pieces) == len(names) else overlaps.index(max(overlaps))
            names[under] = stacked(names[under], piece[0])
        end += 1
    return [*lines[:at], (number, names), *lines[end:]]


def _names(cells: list[str], width: int) -> list[str]:
    """The line as one name for each column; empty if it is not that."""
    heading = "  ".join(cells).removeprefix("# ")
    for names in (_WIDE_SPACE.split(heading), _cells(heading, _SPACES)):
        short_by_row_names = len(names) == width - 1 and heading.startswith('"')
        if (len(names) == width or short_by_row_names) and _are_names(names):
            return [name.strip('"') for name in names]
    return []


def _are_names(names: list[str]) -> bool:
    """Tells a header from a title such as "Failure data", which happens to have as many words."""
    return all(is_known_header(name) or len(name) <= 3 for name in names[:2]) and not names[0].endswith(":")
