"""XML: the exports of Jira, Bugzilla, Redmine and Mantis, and Excel's XML spreadsheet."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from srgm.errors import InputError, TooLargeError
from srgm.ingest.files.decoding import decode
from srgm.ingest.files.formats.json_text import grid_of_records
from srgm.ingest.files.framing import Grid
from srgm.ingest.files.limits import MAX_COLUMNS, MAX_NESTING, MAX_XML_TAGS, check_shape
from srgm.ingest.files.options import ReadOptions
from srgm.ingest.files.table import LIST_JOINER

_OPENING = re.compile(
    rb"[\xef\xbb\xbf\xff\xfe\s]*<(?:\?xml|!--|!DOCTYPE|rss|bugzilla|issues|mantis|Workbook)", re.IGNORECASE
)
_DECLARED_ENCODING = re.compile(
    rb"""\s*<\?xml[^>]*encoding=["']((?:iso|windows|cp|gb|big5|shift|euc|koi)[\w-]*)""", re.IGNORECASE
)
_DECLARATION = re.compile(r"<\?xml\s[^>]{0,200}>")
# Trackers copy these from people's text into their exports, though XML forbids them.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_RECORDS = {"item", "bug", "issue", "defect", "ticket"}
_PROSE = {"description", "comments", "long_desc", "attachment", "attachments", "bugnotes", "environment", "issuelinks"}
_JIRA_HEADERS = {"key": "Issue key", "type": "Issue Type", "version": "Affects versions", "fixVersion": "Fix versions"}
_PIECE = 2**18
_MOST_TAGS_A_RECORD = 200_000


def recognises(data: bytes, name: str) -> bool:
    """Whether the file opens like XML."""
    return bool(_OPENING.match(data[:1000].replace(b"\0", b"")))


def markup(data: bytes, options: ReadOptions) -> tuple[str, list[str]]:
    """The text of XML or HTML that is within the limits, and a remark if its encoding had to be guessed."""
    if data.count(b"<") > MAX_XML_TAGS:
        raise TooLargeError(f"The file has more than {MAX_XML_TAGS:,} tags. Export it as CSV, or split it by date.")
    if not options.encoding and (declared := _DECLARED_ENCODING.match(data[:200])):
        options = ReadOptions.of(encoding=declared[1].decode())
    return decode(data, options.encoding)


def grids(data: bytes, options: ReadOptions) -> Iterator[tuple[str, Grid]]:
    """The issues as one grid, or each sheet of a spreadsheet."""
    text, remarks = markup(data, options)
    if "<!ENTITY" in text[: 2**16].partition("<![CDATA[")[0] or re.search(r"<!DOCTYPE[^>\[]*\[", text[: 2**16]):
        raise InputError("The XML defines entities, which no tracker's export does. Export it again.", field="file")
    records: list[dict[str, str]] = []
    notes: list[str] = []
    rows: list[list[str]] = []
    sheets = 0
    for element in _elements(text):
        if element.tag == "Row":
            rows.append(_spreadsheet_row(element))
            check_shape(rows=len(rows) - 1, columns=len(rows[-1]))
        elif element.tag == "Worksheet":
            name, sheets = _attribute(element, "Name") or "Sheet", sheets + 1
            if options.sheet is None or options.sheet.casefold() in (name.casefold(), str(sheets)):
                yield name, Grid(list(enumerate(rows, 1)), "row", remarks=list(remarks), decimal=".")
            rows = []
        elif total := element.get("total") or element.get("total_count"):
            notes.append(f"total: {total}")
        elif len(element) and not element.get("error"):
            records.append(_record(element))
            check_shape(rows=len(records))
    if not (records or sheets):
        raise InputError("The XML holds no issues. Export them from the tracker as XML or CSV.", field="file")
    if records:
        grid = grid_of_records(records, notes)
        grid.remarks = remarks
        yield "", grid


def _elements(text: str) -> Iterator[Element]:
    """Each record, row and sheet as it ends, and last the root. What has been given is then forgotten."""
    parser: XMLPullParser[Element] = XMLPullParser(("start", "end"))
    text = _DECLARATION.sub("", text, count=1)
    path: list[Element] = []
    record, tags = None, 0
    try:
        for start in range(0, len(text) + _PIECE, _PIECE):
            parser.feed(_FORBIDDEN.sub(" ", text[start : start + _PIECE])) if start < len(text) else parser.close()
            events: Any = parser.read_events()
            for event, element in events:
                if event == "start":
                    element.tag = element.tag.rpartition("}")[2]
                    if record is None and path and (element.tag in _RECORDS or element.tag == "Row"):
                        record, tags = element, 0
                    path.append(element)
                    if len(path) > MAX_NESTING or (tags := tags + (record is not None)) > _MOST_TAGS_A_RECORD:
                        raise TooLargeError("The XML is nested too deep, or one issue is too large. Export it as CSV.")
                    continue
                path.pop()
                if element is record or element.tag == "Worksheet" or not path:
                    record = None
                    yield element
                if record is None and path:
                    del path[-1][:]
    except ParseError as error:
        line, column = error.position
        message = f"Line {line}, column {column + 1} is not valid XML. If the file was cut off, export it again."
        raise InputError(message, field="file") from None


def _record(issue: Element) -> dict[str, str]:
    values: dict[str, list[str]] = {}
    key = issue.find("key")
    is_jira = issue.tag == "item" and key is not None
    for child in issue:
        if child.tag == "customfields":
            for field in child:
                name = f"Custom field ({field.findtext('customfieldname', '').strip()})"
                values[name] = [_text(value) for value in field.iterfind("customfieldvalues/*")]
        elif child.tag == "custom_fields":
            values |= {field.get("name", ""): [_text(value) for value in field.iter("value")] for field in child}
        elif child.tag == "statusCategory":
            values["Status Category"] = [child.get("key", "")]
        elif child.tag not in _PROSE:
            name = _JIRA_HEADERS.get(child.tag, child.tag) if is_jira else child.tag
            values.setdefault(name, []).extend(map(_text, child if len(child) else [child]))
    if is_jira and key is not None:
        values["Issue id"] = [key.get("id", "")]
    cells = {name: [text for text in texts if text] for name, texts in values.items()}
    return {name: LIST_JOINER.join(texts) for name, texts in cells.items()}


def _text(element: Element) -> str:
    return (element.text or "").strip() or element.get("name", "")


def _spreadsheet_row(row: Element) -> list[str]:
    cells: list[str] = []
    for cell in row:
        if (index := _attribute(cell, "Index")).isdecimal():
            cells += [""] * (min(int(index[:9]), MAX_COLUMNS + 1) - 1 - len(cells))
        cells.append("".join(text for data in cell.iterfind("Data") for text in data.itertext()))
    return cells


def _attribute(element: Element, name: str) -> str:
    return next((value for key, value in element.attrib.items() if key.rpartition("}")[2] == name), "")
