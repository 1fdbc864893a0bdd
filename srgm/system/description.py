"""A system description: its parts, and how they combine."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from srgm.release.acceptance.schema import LARGEST, Confidence, Count, Name, Positive, Probability, Record, Reliability

MAX_PARTS = 500
"""The most parts in a system."""
MAX_LIVE_PARTS = 50
"""The most parts of a system that take a live forecast."""
MAX_MENTIONS = 5_000
"""The most blocks in a system's structure."""
MAX_DEPTH = 30
"""The most levels of gates in a system's structure."""
MAX_STANDBY = 8
"""The most parts in a standby gate."""

_FIGURES = ("reliability", "failure_probability", "failure_rate", "mtbf", "failures", "component")
_GATES = ("series", "parallel", "at_least", "standby", "and_", "or_")


class Part(Record):
    """One part, with exactly one figure. Copies of the same software fail together, so they are one part."""

    reliability: Probability | None = Field(default=None, description="Its chance of getting through the mission.")
    failure_probability: Probability | None = Field(default=None, description="Its chance of failing in the mission.")
    failure_rate: float | None = Field(default=None, ge=0, le=LARGEST, description="Failures per unit of time.")
    mtbf: Positive | None = None
    failures: Count | None = Field(default=None, description="How often it failed in `time`.")
    time: Positive | None = Field(default=None, description="How long it was tested or used.")
    component: Name | None = Field(default=None, description="Take the live forecast of this component.")
    size: Positive | None = Field(default=None, description="In any unit, for allocating the target by size.")

    @model_validator(mode="after")
    def _one_figure(self) -> Self:
        if sum(getattr(self, figure) is not None for figure in _FIGURES) != 1:
            raise ValueError(f"Give the part exactly one of {', '.join(_FIGURES)}")
        if (self.failures is None) != (self.time is None):
            raise ValueError("Give failures and time together")
        return self


Block = Annotated[
    Annotated[Name, Tag("part")] | Annotated["Gate", Tag("gate")],
    Discriminator(lambda block: "part" if isinstance(block, str) else "gate"),
]
Blocks = Annotated[list[Block], Field(min_length=1, max_length=MAX_MENTIONS)]


class Gate(Record):
    """Blocks combined in one way. A block is a part's name or another gate."""

    model_config = ConfigDict(serialize_by_alias=True)

    series: Blocks | None = Field(default=None, description="Works while all of these work.")
    parallel: Blocks | None = Field(default=None, description="Works while any of these works.")
    at_least: int | None = Field(default=None, ge=1, description="Works while so many of the blocks in `of` work.")
    among: Blocks | None = Field(default=None, alias="of")
    standby: list[Name] | None = Field(
        default=None, min_length=2, max_length=MAX_STANDBY, description="Parts that take over from one another in turn."
    )
    switch: Probability | None = Field(default=None, description="The chance that a takeover works; by default 1.")
    and_: Blocks | None = Field(default=None, alias="and", description="Fault tree: fails when all of these fail.")
    or_: Blocks | None = Field(default=None, alias="or", description="Fault tree: fails when any of these fails.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(getattr(self, gate) is not None for gate in _GATES) != 1:
            raise ValueError("Give the gate exactly one of series, parallel, at_least, standby, and, or")
        if (self.at_least is None) != (self.among is None) or (self.at_least or 0) > len(self.blocks):
            raise ValueError("Give at_least together with a list `of` that holds at least so many blocks")
        if self.switch is not None and not self.standby:
            raise ValueError("Only a standby gate has a switch. Leave it out")
        return self

    @property
    def blocks(self) -> list[Block]:
        """What the gate combines. A copy of a part is no spare for it, so a standby gate holds each part once."""
        return (
            self.series or self.parallel or self.among or self.and_ or self.or_ or [*dict.fromkeys(self.standby or ())]
        )

    @property
    def failures_to_fail(self) -> int:
        """How many of its blocks must fail for the gate to fail."""
        return 1 if self.series or self.or_ else len(self.blocks) + 1 - (self.at_least or 1)


class System(Record):
    """How a system's parts combine, and what is asked of it."""

    parts: dict[Name, Part] = Field(min_length=1, max_length=MAX_PARTS)
    structure: Block
    mission: Positive | None = Field(default=None, description="Needed unless every part is given as a probability.")
    unit: Name = Field(default="hours", description="Of the mission, and of every rate and time.")
    target: Reliability | None = Field(default=None, description="The reliability that the system should have.")
    allocation: Literal["equal", "size", "rate"] = Field(
        default="equal", description="Share the target equally, by each part's size, or by its present failure rate."
    )
    confidence: Confidence = 0.9

    @model_validator(mode="before")
    @classmethod
    def _small_enough(cls, values: Any) -> Any:
        level, mentions = [values.get("structure")] if isinstance(values, dict) else [], 0
        for _ in range(MAX_DEPTH + 1):
            lists = [
                each for gate in level if isinstance(gate, dict) for each in gate.values() if isinstance(each, list)
            ]
            level = [block for blocks in lists for block in blocks]
            mentions += len(level)
        if level or mentions > MAX_MENTIONS:
            raise ValueError(
                f"The structure has more than {MAX_MENTIONS:,} blocks or {MAX_DEPTH} levels. "
                "Solve a subsystem alone, and enter it as one part"
            )
        return values

    @model_validator(mode="after")
    def _complete(self) -> Self:
        named = set(self.order)
        if unknown := named - set(self.parts):
            raise ValueError(f"The structure names {min(unknown)!r}, which is not among the parts. Add it")
        if unused := set(self.parts) - named:
            raise ValueError(f"The part {min(unused)!r} is not in the structure. Place it, or remove it")
        for name, part in self.parts.items():
            if self.mission is None and part.reliability is None and part.failure_probability is None:
                raise ValueError(f"The part {name!r} is given over time. State the length of the mission")
            if self.allocation == "size" and part.size is None:
                raise ValueError(f"Allocation by size needs the size of {name!r}. Give it one")
        if len(self.components) > MAX_LIVE_PARTS:
            raise ValueError(f"At most {MAX_LIVE_PARTS} parts can take a live forecast. Give the others a figure")
        for component, uses in Counter(self.components).items():
            if uses > 1:
                raise ValueError(
                    f"Several parts are the component {component!r}. Copies of the same software fail together: "
                    "make them one part, and name it wherever a copy runs"
                )
        self._check_standby()
        return self

    def _check_standby(self) -> None:
        groups = self.standby_groups
        memberships = Counter(name for names, _ in groups for name in names)
        running = {name for name, in_standby in _mentions(self.structure) if not in_standby}
        for names, _ in groups:
            for name in names:
                if memberships[name] > 1 or (name in running and name != names[0]):
                    raise ValueError(
                        f"The part {name!r} is in a standby gate and also elsewhere. Only a gate's first part may run "
                        "elsewhere too, and in no other standby gate. Use parallel, which errs on the safe side"
                    )

    @property
    def order(self) -> list[str]:
        """The parts, in the order in which the structure first names them."""
        return list(dict.fromkeys(name for name, _ in _mentions(self.structure)))

    @property
    def components(self) -> list[str]:
        """The components whose live forecasts it needs."""
        return [part.component for part in self.parts.values() if part.component]

    @property
    def standby_groups(self) -> list[tuple[tuple[str, ...], float]]:
        """The parts of each distinct standby gate, with the chance that its switch works."""
        groups = (
            (tuple(dict.fromkeys(gate.standby)), 1.0 if gate.switch is None else gate.switch)
            for gate in gates_of(self.structure)
            if gate.standby
        )
        return list(dict.fromkeys(groups))


def gates_of(block: Block) -> Iterator[Gate]:
    """Every gate in a block, outermost first."""
    if isinstance(block, Gate):
        yield block
        for inner in block.blocks:
            yield from gates_of(inner)


def _mentions(block: Block, in_standby: bool = False) -> Iterator[tuple[str, bool]]:
    if isinstance(block, str):
        yield block, in_standby
    else:
        for inner in block.blocks:
            yield from _mentions(inner, block.standby is not None)
