"""Telling a table's values from its headers and notes."""

import re

from srgm.ingest.files.date_syntax import take_apart
from srgm.ingest.files.issue_words import is_issue_header
from srgm.ingest.files.log_words import ColumnKind, meaning_of
from srgm.ingest.files.numbers import is_number

QUIET_TAIL = re.compile(r"\( *([^()]+?) *\)|[-\u2212>] *(\d.*)|(.*\d) *[+*]")
"""The ways to mark a last stretch of time that ended without a failure."""

_LONGEST = 100
_DIGIT = re.compile(r"\d")


def is_value(cell: str) -> bool:
    """Whether a cell holds a number or a date."""
    if cell.isdecimal():
        return True
    if len(cell) > _LONGEST or not _DIGIT.search(cell):
        return False
    tail = QUIET_TAIL.fullmatch(cell)
    return is_number(tail[tail.lastindex or 0] if tail else cell) or take_apart(cell) is not None


def has_value(cells: list[str]) -> bool:
    """Whether one of a row's first few hundred cells holds a number or a date."""
    return any(map(is_value, cells[:300]))


def is_known_header(cell: str) -> bool:
    """Whether a cell names a column that trackers or failure logs have."""
    return 0 < len(cell) <= _LONGEST and (is_issue_header(cell) or meaning_of(cell).kind is not ColumnKind.UNKNOWN)
