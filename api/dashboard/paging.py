"""Long lists, a page at a time."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Query

PageNumber = Annotated[int, Query(alias="page", ge=1, le=10**6)]


class PastLastPage(Exception):
    """The list is shorter than the address says, so the browser is sent to its last page."""

    def __init__(self, last: int) -> None:
        self.last = last


@dataclass(frozen=True)
class Paging:
    """One page of a list."""

    number: int
    size: int

    @property
    def offset(self) -> int:
        return (self.number - 1) * self.size

    @property
    def end(self) -> int:
        return self.number * self.size

    def last(self, total: int) -> int:
        """The number of the last page of a list so long. Raises PastLastPage if this one lies beyond it."""
        last = max((total - 1) // self.size + 1, 1)
        if self.number > last:
            raise PastLastPage(last)
        return last
