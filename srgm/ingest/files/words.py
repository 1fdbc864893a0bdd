"""Comparing a file's words, and quoting them in messages."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import product

from srgm.text import printable

_LATIN_ACCENTS = re.compile("[\u0300-\u036f]")
_WORD = re.compile(r"[^\W_]+|[#%]")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_REMARK = re.compile(r"[(（\[][^()（）\[\]]*[)）\]]")
_MISSING = {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "#n/a", "nan", "nat", "none", "null", "nil", "\\n"}
_MISSING_IN_ANY_CASE = {"".join(cased) for mark in _MISSING for cased in product(*zip(mark, mark.upper(), strict=True))}
_LONGEST_QUOTE = 60
_LONGEST_LIST = 20


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """The words of a text in lower case, without accents or punctuation: `createdAt` and `Created-At` are alike."""
    unaccented = _LATIN_ACCENTS.sub("", unicodedata.normalize("NFKD", _CAMEL_HUMP.sub(" ", text)))
    return " ".join(_WORD.findall(unicodedata.normalize("NFC", unaccented).casefold()))


def squashed(text: str) -> str:
    """The plain words with no spaces between them."""
    return plain(text).replace(" ", "")


def vocabulary(phrases: str) -> tuple[str, ...]:
    """The comma-separated phrases, squashed and in order."""
    return tuple(dict.fromkeys(squashed(phrase) for phrase in phrases.split(",")))


def quoted(text: str) -> str:
    """A short, printable quotation."""
    return f"'{printable(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + '...')}'"


def listing(texts: Iterable[str]) -> str:
    """The first few texts, quoted."""
    names = list(texts)
    more = f" and {len(names) - _LONGEST_LIST:,} more" if len(names) > _LONGEST_LIST else ""
    return ", ".join(map(quoted, names[:_LONGEST_LIST])) + more


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or holds one of the marks that programs write for nothing."""
    return text.lower() in _MISSING


def missing_among(texts: Iterable[str]) -> set[str]:
    """Those of many cells that `is_missing`."""
    return _MISSING_IN_ANY_CASE.intersection(texts)


def without_remark(header: str) -> str:
    """The header without what it adds in brackets, such as a unit."""
    return _REMARK.sub(" ", header).strip() or header
