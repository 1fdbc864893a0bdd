"""The order of releases by their names, as far as the names show it."""

import re
from functools import lru_cache

_VERSION = re.compile(r"(\D*?)v?(\d{1,18}(?:[._]\d{1,18})*)")


def is_higher(name: str, other: str) -> bool | None:
    """Whether 2.10 comes after 2.9; None for names that cannot be compared, such as "Juno", or ios-2 and web-3."""
    first, second = _parsed(name), _parsed(other)
    return first[1] > second[1] if first and second and first[0] == second[0] else None


@lru_cache(maxsize=4096)
def _parsed(name: str) -> tuple[str, tuple[int, ...]] | None:
    match = _VERSION.match(name.casefold())
    return (match[1], tuple(map(int, re.split("[._]", match[2])))) if match else None
