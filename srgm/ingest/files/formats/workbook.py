"""Workbooks: xlsx, xlsm, xlsb, xls and ods."""

import io
import json
import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from itertools import chain
from typing import IO

from srgm.errors import InputError, ServiceError, TooLargeError
from srgm.ingest.files import limits
from srgm.ingest.files.formats import workbook_process
from srgm.ingest.files.framing import Grid
from srgm.ingest.files.limits import MAX_NESTING, MAX_SHEETS, MAX_UNPACKED_BYTES, MAX_XML_TAGS, check_shape
from srgm.ingest.files.options import ReadOptions
from srgm.ingest.files.words import listing, quoted

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LAST_ROW = 1_048_576
_FAR_ROW = re.compile(rb'<row r="\d{8}')
_MOST_TAGS_OF_SETTINGS = 500_000
# What the converting process may take: a base, and so much for each unpacked byte.
_BASE_MEMORY, _MEMORY_A_BYTE = 400_000_000, 12
_DAMAGED = "The workbook is damaged or cut off. Save it as xlsx or CSV again."
_TOO_LARGE = "The workbook spans too many rows and columns. Delete stray cells, or save the sheet you need as CSV."


def recognises(data: bytes, name: str) -> bool:
    """Whether the file is a zip archive, as newer workbooks are, or is in Excel's old container."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def grids(data: bytes, options: ReadOptions) -> Iterator[tuple[str, Grid]]:
    """The sheet that the options name, or else every visible one."""
    try:
        size = _check_archive(data) if data.startswith(_ZIP) else len(data)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise InputError(_DAMAGED, field="file") from None
    opening, *said = _converted(data, options.sheet, size)
    names = json.loads(opening)["names"]
    if len(names) > MAX_SHEETS:
        raise TooLargeError(f"The workbook has more than {MAX_SHEETS} sheets. Save the one you need by itself.")
    if options.sheet and not said:
        raise InputError(f"The workbook has no sheet {quoted(options.sheet)}. It has {listing(names)}.", field="sheet")
    sheets: list[tuple[str, list[bytes]]] = []
    cells = 0
    for line in said:
        if line.startswith(b'{"rows"'):
            sheets[-1][1].append(line)
        else:
            sheet = json.loads(line)
            cells += sheet["cells"]
            check_shape(rows=sheet["height"] * (sheet["height"] > _LAST_ROW), cells=cells)
            sheets.append((sheet["sheet"], []))
    for name, batches in sheets:
        yield name, Grid(chain.from_iterable(json.loads(batch)["rows"] for batch in batches), "row", separator=",")


def _converted(data: bytes, sheet: str | None, size: int) -> list[bytes]:
    """The lines that `workbook_process` makes of the workbook."""
    settings = json.dumps([sheet and sheet[:200], _BASE_MEMORY + _MEMORY_A_BYTE * size, MAX_SHEETS, limits.MAX_CELLS])
    command = [sys.executable, "-P", workbook_process.__file__, settings]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=limits.MAX_WORKBOOK_SECONDS)
    except subprocess.TimeoutExpired:
        raise TooLargeError(_TOO_LARGE) from None
    if done.returncode == workbook_process.LOCKED:
        raise InputError("The workbook has a password. Save a copy without one.", field="file")
    if done.returncode == workbook_process.DAMAGED:
        raise InputError(_DAMAGED, field="file")
    is_out_of_memory = done.returncode == workbook_process.TOO_LARGE or b"memory allocation" in done.stderr
    if is_out_of_memory or len(done.stdout) > MAX_UNPACKED_BYTES:
        raise TooLargeError(_TOO_LARGE)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"exit code {done.returncode}"
        raise ServiceError(f"The process that reads workbooks failed: {cause}")
    return done.stdout.splitlines()


def _check_archive(data: bytes) -> int:
    """The unpacked size, once it is found to be within the limits."""
    # zipfile never unpacks more than a member's stated size, so these figures can be trusted.
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    if (size := sum(member.file_size for member in members)) > MAX_UNPACKED_BYTES:
        raise TooLargeError(
            f"The workbook unpacks to more than {MAX_UNPACKED_BYTES // 1_000_000} MB. Save the sheet you need as CSV."
        )
    if not any(member.filename.endswith(("workbook.xml", "workbook.bin", "content.xml")) for member in members):
        raise InputError("The file is an archive, but no workbook. Unpack it, or save it as xlsx or CSV.")
    tags = 0
    for member in members:
        if member.filename.endswith((".xml", ".rels")):
            is_settings = member.filename.endswith(("styles.xml", "workbook.xml", "].xml", ".rels"))
            with archive.open(member) as part:
                tags += _count_tags(part, _MOST_TAGS_OF_SETTINGS if is_settings else MAX_XML_TAGS - tags)
    return size


def _count_tags(part: IO[bytes], most: int) -> int:
    """Counts without parsing, since a parsed tag takes a hundred times the memory of a written one."""
    tags = depth = 0
    while chunk := part.read(2**20):
        tags += (found := chunk.count(b"<"))
        # A tag that a chunk's edge cuts in two is miscounted, so the depth is given some room.
        depth += found - 2 * chunk.count(b"</") - chunk.count(b"/>") - chunk.count(b"<!")
        if _FAR_ROW.search(chunk):
            raise TooLargeError(_TOO_LARGE)
        if tags > most or depth > 10 * MAX_NESTING:
            raise TooLargeError("The workbook holds too many cells or styles. Save the sheet you need as CSV.")
    return tags
