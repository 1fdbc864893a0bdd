"""File formats. Each module tells whether some bytes are its own, and gives their rows."""

from collections.abc import Iterator
from typing import Protocol

from srgm.errors import InputError
from srgm.ingest.files.formats import delimited, json_text, parquet, web_page, workbook, xml_export
from srgm.ingest.files.framing import Grid
from srgm.ingest.files.limits import check_size
from srgm.ingest.files.options import ReadOptions


class Format(Protocol):
    """What a format's module provides."""

    def recognises(self, data: bytes, name: str) -> bool:
        """Whether a file is in this format."""

    def grids(self, data: bytes, options: ReadOptions) -> Iterator[tuple[str, Grid]]:
        """Each sheet's name and rows. A format without sheets gives one, with no name."""


FORMATS: tuple[Format, ...] = (workbook, parquet, web_page, xml_export, json_text, delimited)
"""In the order in which they are asked."""

_UNSUPPORTED = {
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Export the data as CSV",
}


def grids_of(data: bytes, name: str, options: ReadOptions) -> Iterator[tuple[str, Grid]]:
    """The rows of a file, sheet by sheet."""
    check_size(len(data))
    opening = data[:100].removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    for signature, what in _UNSUPPORTED.items():
        if opening.startswith(signature.lower()):
            raise InputError(f"The file is {what}.", field="file")
    return next(found for found in FORMATS if found.recognises(data, name)).grids(data, options)
