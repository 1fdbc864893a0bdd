"""Parquet, through pyarrow."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from srgm.errors import InputError, TooLargeError
from srgm.ingest.files.data_frames import text_of
from srgm.ingest.files.framing import Grid
from srgm.ingest.files.limits import MAX_UNPACKED_BYTES, check_shape
from srgm.ingest.files.options import ReadOptions

_BATCH_ROWS = 1000


def recognises(data: bytes, name: str) -> bool:
    """Whether the file starts with Parquet's mark, and is not text that happens to."""
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:1000])


def grids(data: bytes, options: ReadOptions) -> Iterator[tuple[str, Grid]]:
    """The file's one grid."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow. Run pip install pyarrow, or save the table as CSV.") from None

    with _refusing_damage():
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        about = file.metadata
        check_shape(rows=about.num_rows, columns=about.num_columns)
        _check_unpacked(sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)))
        # pandas stores an index that has no name under this one. Row numbers say nothing, but dates do.
        kept = [
            column
            for column in file.schema_arrow
            if not column.name.startswith("__index_level_") or pyarrow.types.is_temporal(column.type)
        ]
    header = ["date" if column.name.startswith("__index_level_") else column.name.strip() for column in kept]
    yield "", Grid(enumerate(_rows(file, [column.name for column in kept]), 1), "row", header, decimal=".")


def _rows(file: Any, names: list[str]) -> Iterator[list[str]]:
    size = 0
    with _refusing_damage():
        for batch in file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
            # A value that repeats is stored once, so the stated size can be far too small.
            _check_unpacked(size := size + batch.nbytes)
            columns = [list(map(text_of, column.to_pylist())) for column in batch.columns]
            yield from map(list, zip(*columns, strict=True))


def _check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise TooLargeError(f"The file unpacks to more than {MAX_UNPACKED_BYTES // 1_000_000} MB. Keep fewer columns.")


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """pyarrow meets a damaged file with many kinds of error."""
    try:
        yield
    except InputError:
        raise
    except Exception:
        raise InputError("The Parquet file is damaged or cut off. Save it again.", field="file") from None
