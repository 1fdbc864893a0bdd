"""Iyudu's structural model: a program's reliability per run from the elements on its paths."""

import math
from typing import Self

from pydantic import Field, model_validator

from srgm.release.acceptance.schema import Count, Name, Probability, Record, check_shares

MAX_PATHS = 10_000
"""Paths in one program."""


class Path(Record):
    """One way through the program."""

    share: Probability = Field(description="The share of runs that take it.")
    elements: dict[Name, Count] = Field(description="How many elements of each class lie on it.")


class PathReliability(Record):
    """The chance that a run succeeds."""

    reliability: float = Field(description="The mean over the paths, weighted by use.")
    paths: list[float] = Field(description="On each path, in the order given.")


class Program(Record):
    """A program as paths through elements of known reliability."""

    elements: dict[Name, Probability] = Field(description="The chance that one element of each class works.")
    paths: list[Path] = Field(min_length=1, max_length=MAX_PATHS)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        check_shares([path.share for path in self.paths])
        if unknown := {name for path in self.paths for name in path.elements} - set(self.elements):
            raise ValueError(f"A path has elements of class {min(unknown)!r}. Add that class to elements")
        return self

    def reliability(self) -> PathReliability:
        """A path succeeds when all of its elements do."""
        each = [math.prod(self.elements[name] ** count for name, count in path.elements.items()) for path in self.paths]
        weighted = sum(path.share * chance for path, chance in zip(self.paths, each, strict=True))
        return PathReliability(reliability=weighted / sum(path.share for path in self.paths), paths=each)
