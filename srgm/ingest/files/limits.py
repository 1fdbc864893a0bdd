"""How much a file may hold. Each limit lies well above real use."""

from srgm.errors import TooLargeError

MAX_BYTES = 100_000_000
"""The bytes in a file."""
MAX_ROWS = 1_000_000
"""The rows of a table."""
MAX_LINES = 5_000_000
"""The lines of a text file."""
MAX_COLUMNS = 20_000
"""The columns of a table."""
MAX_CELLS = 20_000_000
"""The cells of a table, or of a workbook's sheets together."""
MAX_NESTING = 100
"""How deep JSON and XML may nest."""
MAX_SHEETS = 200
"""The sheets of a workbook, or the tables of a web page."""
MAX_UNPACKED_BYTES = 200_000_000
"""The bytes that a workbook or Parquet file unpacks to."""
MAX_XML_TAGS = 20_000_000
"""The tags in a workbook, an XML file or a web page."""
MAX_WORKBOOK_SECONDS = 300
"""The seconds that reading one workbook may take."""


def check_size(size: int) -> None:
    """Refuse a file of more than MAX_BYTES."""
    if size > MAX_BYTES:
        raise TooLargeError(
            f"The file is larger than {MAX_BYTES // 1_000_000} MB. Export fewer columns, or split it by date."
        )


def check_shape(*, lines: int = 0, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a table that is too long or too wide."""
    if rows > MAX_ROWS or lines > MAX_LINES:
        excess = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_LINES:,} lines"
        raise TooLargeError(f"The file has more than {excess}. Split it, or give counts per period.")
    if columns > MAX_COLUMNS:
        raise TooLargeError(f"The file has more than {MAX_COLUMNS:,} columns. Export fewer.")
    if max(cells, rows * columns) > MAX_CELLS:
        raise TooLargeError(f"The file has more than {MAX_CELLS:,} cells. Export fewer columns, or split it by date.")
