"""Tables in HTML, such as Jira's printable list and its older "Excel" export."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser

from srgm.errors import InputError, TooLargeError
from srgm.ingest.files.cells import is_known_header
from srgm.ingest.files.formats.xml_export import markup
from srgm.ingest.files.framing import Grid
from srgm.ingest.files.limits import MAX_NESTING, MAX_SHEETS, check_shape
from srgm.ingest.files.options import ReadOptions

_OPENING = re.compile(
    rb"[\xef\xbb\xbf\xff\xfe\s]*+(?:<\?xml[^>]*>\s*+|<!--.*?-->\s*+)*+"
    rb"<(?:!doctype html|html|head|body|table|meta|style|div)\b",
    re.IGNORECASE | re.DOTALL,
)
_STATED_TOTAL = re.compile(r"(?:Displaying|Showing)\s[^.]{0,40}?\bof\s+(?:<\w+>)?(\d{1,9})(?:</\w+>)?\s+issues")
_BREAKS = {"br", "li", "p", "div"}
_WIDEST_SPAN = 100
# Jira marks its header cells with these, in whatever language it writes them.
_JIRA_HEADERS = {
    "issuekey": "Issue key",
    "issuetype": "Issue Type",
    "resolutiondate": "Resolved",
    "versions": "Affects versions",
    "fixVersions": "Fix versions",
    **{name: name.title() for name in ("summary", "status", "priority", "resolution", "created", "updated")},
    **{name: name.title() for name in ("labels", "components")},
}
_JIRA_CATEGORY = re.compile(r"jira-issue-status-lozenge-(new|indeterminate|done)\b")


@dataclass
class _HtmlTable:
    id: str | None
    rows: list[list[str]] = field(default_factory=list)
    cell: list[str] | None = None
    """The pieces of the cell that is open."""
    picture: str = ""
    """What an icon in that cell stands for, as Jira shows types and priorities."""
    name: str = ""
    """The header that Jira's own mark on that cell stands for."""
    span: int = 1
    categories: dict[int, str] = field(default_factory=dict)
    """The category of Jira's status, by row."""

    def end_cell(self) -> None:
        if self.cell is not None and self.rows:
            lines = (" ".join(line.split()) for line in "".join(self.cell).split("\0"))
            self.rows[-1] += [self.name or "\n".join(filter(None, lines)) or self.picture, *[""] * (self.span - 1)]
        self.cell, self.picture, self.name = None, "", ""


class _TableFinder(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_HtmlTable] = []
        self._open: list[_HtmlTable] = []
        self._cells = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self._open.append(_HtmlTable(dict(attrs).get("id")))
            self.tables.append(self._open[-1])
            if len(self._open) > MAX_NESTING:
                raise TooLargeError("The web page's tables are nested too deep. Export the data as CSV.")
        if not self._open:
            return
        table = self._open[-1]
        if tag == "tr":
            table.end_cell()
            table.rows.append([])
        elif tag in ("td", "th"):
            table.end_cell()
            span = dict(attrs).get("colspan") or ""
            table.cell, table.span = [], min(int(span[:4]), _WIDEST_SPAN) if span.isdecimal() else 1
            if tag == "th" and (header := _JIRA_HEADERS.get(dict(attrs).get("data-id") or "")):
                table.name = header
            self._cells += table.span
            check_shape(rows=len(table.rows) - 1, cells=self._cells)
        elif tag == "span" and (category := _JIRA_CATEGORY.search(dict(attrs).get("class") or "")):
            is_status = table.rows and table.rows[0][len(table.rows[-1]) :][:1] == ["Status"]
            table.categories |= {len(table.rows) - 1: category[1]} if is_status else {}
        elif tag == "img":
            table.picture = table.picture or dict(attrs).get("alt") or ""
        elif tag in _BREAKS and table.cell is not None:
            table.cell.append("\0")

    def handle_endtag(self, tag: str) -> None:
        if self._open and tag in ("td", "th", "tr", "table"):
            (self._open.pop() if tag == "table" else self._open[-1]).end_cell()

    def handle_data(self, data: str) -> None:
        if self._open and (cell := self._open[-1].cell) is not None and self.cdata_elem is None:
            cell.append(data)

    @property
    def is_cut_off(self) -> bool:
        return bool(self._open)


def recognises(data: bytes, name: str) -> bool:
    """Whether the file opens like a web page."""
    return bool(_OPENING.match(data[:4096].replace(b"\0", b"")))


def grids(data: bytes, options: ReadOptions) -> Iterator[tuple[str, Grid]]:
    """Jira's table of issues, or else each table that has a known header, as a sheet."""
    text, remarks = markup(data, options)
    finder = _TableFinder()
    try:
        finder.feed(text)
    except AssertionError:  # How html.parser meets a broken declaration.
        raise InputError("The web page is damaged. Export the data as CSV.", field="file") from None
    if finder.is_cut_off:
        raise InputError("The web page ends in the middle of a table. Export it again.", field="file")
    headed = [t for t in finder.tables if len(t.rows) > 1 and any(map(is_known_header, sum(t.rows[:3], [])))]  # noqa: RUF017
    tables = [table for table in headed if table.id == "issuetable"] or headed
    if options.sheet and len(tables) > 1:
        tables = [table for n, table in enumerate(tables, 1) if options.sheet in (str(n), f"table {n}")]
    if not tables:
        raise InputError("The file is a web page without a table of data. Export the data as CSV.", field="file")
    if len(tables) > MAX_SHEETS:
        raise TooLargeError(f"The web page has more than {MAX_SHEETS} tables. Export the data as CSV.")
    notes = [f"total: {total}" for total in _STATED_TOTAL.findall(text)[:1]]
    for number, table in enumerate(tables, 1):
        if table.categories:
            table.categories[0] = "Status Category"
            table.rows = [[*cells, table.categories.get(row, "")] for row, cells in enumerate(table.rows)]
        name = f"table {number}" if len(tables) > 1 else ""
        yield name, Grid(enumerate(table.rows, 1), "row", notes=notes, remarks=list(remarks))
