"""JSON and JSON Lines: lists of objects or numbers, as trackers' APIs, `gh` and pandas write them."""

import json
import re
from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any

from srgm.errors import InputError, TooLargeError
from srgm.ingest.files.cells import is_value
from srgm.ingest.files.decoding import decode
from srgm.ingest.files.framing import Grid
from srgm.ingest.files.limits import MAX_CELLS, MAX_NESTING, check_shape
from srgm.ingest.files.options import ReadOptions
from srgm.ingest.files.table import LIST_JOINER

_OPENING = re.compile(rb'\{\s*["}]|\[\s*(?:[\[\]{"]|-?[\d.eE+-]+\s*(?:,|\]\s*$))')
# Comments and code fences come along when JSON is copied from a page.
_BETWEEN_VALUES = r"(?:[\s,\x1e]++|(?://|```)[^\n]*+)*+"
_SPACE = re.compile(_BETWEEN_VALUES)
_LEAD = re.compile(rb"^[\xef\xbb\xbf\xff\xfe]*" + _BETWEEN_VALUES.encode())
_WRAPPERS = ("fields", "node", "issue", "content")
_NAMES = ("name", "title", "value", "displayName", "nodes")
_USUAL_LISTS = ("issues", "bugs", "items", "defects", "value", "nodes", "results", "records", "rows", "data")
_DEEPEST_LIST = 6
# A parsed object takes several times the memory of a cell.
_CELLS_AN_OBJECT = 5


def recognises(data: bytes, name: str) -> bool:
    """Whether the file opens like JSON, in any encoding, or is named so and opens with a bracket."""
    opening = _LEAD.sub(b"", data[:4096].replace(b"\0", b""))
    named = name.lower().endswith((".json", ".jsonl", ".ndjson"))
    return bool(_OPENING.match(opening)) or (named and opening.startswith((b"[", b"{")))


def grids(data: bytes, options: ReadOptions) -> Iterator[tuple[str, Grid]]:
    """The file's one grid."""
    text, remarks = decode(data, options.encoding)
    grid = _grid(documents(text))
    grid.remarks, grid.decimal = remarks, "."
    yield "", grid


def documents(text: str) -> list[Any]:
    """The JSON values that follow each other in a text. Numbers are left as they were written."""
    if text.count(",") + _CELLS_AN_OBJECT * (text.count("{") + text.count("[")) > MAX_CELLS:
        raise TooLargeError("The JSON holds too many values. Export fewer fields, or split it by date.")
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    found, position = [], 0
    try:
        while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
            document, position = decoder.raw_decode(text, position)
            found.append(document)
            check_shape(rows=len(found))
    except json.JSONDecodeError as error:
        raise InputError(
            f"Line {error.lineno}, column {error.colno} is not valid JSON: {error.msg.removesuffix(' at')}. "
            "Correct it, or export the file again.",
            field="file",
        ) from None
    except RecursionError:
        raise _too_deep() from None
    _check_nesting(found)
    return found


def _too_deep() -> TooLargeError:
    return TooLargeError(f"The JSON is nested more than {MAX_NESTING} deep. Give a plain list of objects.")


def _check_nesting(level: list[Any]) -> None:
    for _ in range(MAX_NESTING):
        inner = (value.values() if isinstance(value, dict) else value for value in level if type(value) in (dict, list))
        if not (level := [value for values in inner for value in values if type(value) in (dict, list)]):
            return
    raise _too_deep()


def _grid(found: list[Any]) -> Grid:
    notes = []
    if len(found) == 1 and isinstance(whole := found[0], dict):
        notes = [f"{key}: {value}" for key, value in whole.items() if isinstance(value, str)]
        if table := _by_columns(whole):
            table.notes = notes if table.header != ["period", "count"] else []
            return table
    if len(found) > 1 and all(isinstance(row, list) and not _holds_objects(row) for row in found):
        records = found
    else:
        pages = [_records(document, alone=len(found) == 1) for document in found]
        records = [record for page in pages for record in page]
    check_shape(rows=len(records))
    if not _holds_objects(records):
        rows = [[_cell(value) for value in (record if isinstance(record, list) else [record])] for record in records]
        return Grid(list(enumerate(rows, 1)), "item", notes=notes)
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(f"Item {number} of the list is not an object like the others. Remove it.", field="file")
    return grid_of_records([_flattened(record) for record in records], notes)


def grid_of_records(records: list[dict[str, str]], notes: list[str]) -> Grid:
    """A row for each record, and a column for each name that any of them has."""
    header = list(dict.fromkeys(chain.from_iterable(records)))
    check_shape(rows=len(records), columns=len(header))
    return Grid(enumerate((list(map(record.get, header, repeat(""))) for record in records), 1), "item", header, notes)


def _holds_objects(values: Any) -> bool:
    return isinstance(values, list) and any(isinstance(value, dict) for value in values[:10])


def _by_columns(whole: dict[str, Any]) -> Grid | None:
    """The table in an object that maps names to columns, dates to counts, or has `columns` and `data`."""
    if isinstance(whole.get("columns"), list) and isinstance(body := whole.get("data", whole.get("rows")), list):
        rows = [[_cell(value) for value in row] for row in body if isinstance(row, list)]
        if len(rows) == len(body):
            return Grid(list(enumerate(rows, 1)), "item", [_cell(name) for name in whole["columns"]])
    if whole and all(is_value(key) and isinstance(value, str) for key, value in whole.items()):
        return Grid(list(enumerate(map(list, whole.items()), 1)), "item", ["period", "count"])
    columns = {
        name: list(values.values()) if isinstance(values, dict) else values
        for name, values in whole.items()
        if values and (isinstance(values, list) or (isinstance(values, dict) and all(map(str.isdecimal, values))))
    }
    if not columns or any(isinstance(value, dict | list) for values in columns.values() for value in values[:10]):
        return None
    if any(name in whole for name in ("title", "summary", "created_at", "createdAt") if name not in columns):
        return None
    if len({len(values) for values in columns.values()}) > 1:
        raise InputError("The lists in the JSON differ in length. Give one value a row in each.", field="file")
    rows = [[_cell(value) for value in row] for row in zip(*columns.values(), strict=True)]
    return Grid(list(enumerate(rows, 1)), "item", list(columns))


def _records(document: Any, alone: bool) -> list[Any]:
    """The records in a list, in the envelope of an API's page, or on one line of JSON Lines."""
    if isinstance(document, list):
        is_paged = bool(document) and all(_holds_objects(page) or page == [] for page in document)
        return [record for page in document for record in page] if is_paged else document
    level = [document]
    for _ in range(_DEEPEST_LIST):
        objects = [value for value in level if isinstance(value, dict) and not _is_record(value)]
        usual = [value[name] for value in objects for name in _USUAL_LISTS if isinstance(value.get(name), list)]
        level = [inner for value in objects for inner in value.values()]
        if lists := usual or [value for value in level if alone and _holds_objects(value)]:
            return max(lists, key=len)
    is_keyed = alone and isinstance(document, dict) and all(isinstance(value, dict) for value in document.values())
    return [{"id": key} | value for key, value in document.items()] if is_keyed else [document]


def _is_record(value: dict[str, Any]) -> bool:
    return not {"created_at", "createdAt", "created", "fields"}.isdisjoint(value) and value.keys().isdisjoint(
        ("issues", "bugs", "defects")
    )


def _flattened(record: dict[str, Any]) -> dict[str, str]:
    cells = {}
    for name, value in record.items():
        if isinstance(value, str):
            cells[name] = value.strip()
        elif name in _WRAPPERS and isinstance(value, dict):
            cells |= _flattened(value)
        else:
            cells[name] = _cell(value)
            if name in ("status", "state") and isinstance(value, dict):
                category = value.get("statusCategory", value.get("type"))
                cells["status category"] = _cell(category.get("key") if isinstance(category, dict) else category)
    return cells


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return "".join(LIST_JOINER + name for name in map(_cell, value) if name)
    if isinstance(value, dict):
        return next((_cell(value[name]) for name in _NAMES if name in value), "{}" if value else "")
    return "" if value is None else value.strip() if isinstance(value, str) else json.dumps(value)
