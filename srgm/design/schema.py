"""A whole design, as a file or a request states it."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from srgm.design import halstead
from srgm.design.debugging import Debugging
from srgm.design.halstead import Count, LanguageLevel, VolumePerDefect
from srgm.design.quantities import Defects, Share
from srgm.schema import Setting
from srgm.text import storable

MAX_PARTS = 10_000
"""The most modules, groups of links or data stores in a design, each."""
MAX_SUBSYSTEMS = 200
"""The most subsystems in a design."""
# The work of evaluating a design grows with the binary inputs of its tests.
MAX_TOTAL_INPUTS = 50_000
"""The most binary inputs over all of a design's tests."""

Name = Annotated[str, Field(min_length=1, max_length=500), AfterValidator(storable)]
Bytes = Annotated[float, Field(gt=0, le=1e13)]
TrackingStart = Literal["before-debugging", "after-modules", "after-integration"]


class Module(Setting):
    """Code sized in one way: by its interface, its distinct tokens, its volume, or a known number of defects."""

    name: Name
    inputs: Count | None = None
    """Independent inputs."""
    outputs: Count | None = None
    """Independent outputs."""
    distinct_operators: Count | None = None
    distinct_operands: Count | None = None
    volume: float | None = Field(None, ge=0, le=1e12)
    """Halstead volume, as a scan of the source gives it."""
    defects: Defects | None = None
    """Defects before debugging, where you have a figure of your own."""
    language_level: LanguageLevel | None = None
    """In place of the design's."""
    debugging: Debugging | None = None
    """The module's own test."""

    @model_validator(mode="after")
    def _is_sized_once(self) -> Self:
        tokens = self.stated("distinct_operators", "distinct_operands")
        ways = bool(self.stated("inputs", "outputs")) + bool(tokens) + len(self.stated("volume", "defects"))
        if ways != 1 or len(tokens) == 1:
            raise ValueError(
                "Size the module in exactly one way: inputs and outputs, "
                "distinct_operators and distinct_operands, volume, or defects"
            )
        return self

    def volume_at(self, level: float) -> float | None:
        """The module's Halstead volume; None where its defects are stated."""
        if self.distinct_operators is not None and self.distinct_operands is not None:
            return halstead.estimated_volume(self.distinct_operators, self.distinct_operands)
        if self.stated("inputs", "outputs"):
            return halstead.interface_volume((self.inputs or 0) + (self.outputs or 0), level)
        return self.volume


class Links(Setting):
    """A group of links between modules. Only integration debugging finds their defects."""

    name: Name
    count: int = Field(ge=1, le=100_000)
    """How many links."""


class DataStore(Setting):
    """Stored data, which holds defects of its own."""

    name: Name
    bytes: Bytes
    """Its size."""
    defects: Defects | None = None
    """Defects before debugging, in place of one for every 17,850 bytes."""
    share_left: Share = 1.0
    """The share of its defects that debugging leaves."""


class DataReads(Setting):
    """How a subsystem reads data. Give the store and the sizes, or an error probability of your own."""

    share: Share
    """The share of the subsystem's operations that are such independent reads."""
    store: Name | None = None
    """The data store's name."""
    bytes_used: Bytes | None = None
    """How much of the store the operation draws on; all of it by default."""
    bytes_per_read: Bytes | None = None
    reads: float = Field(1, ge=1, le=1e12)
    """Reads in one operation."""
    error_probability: Share | None = None
    """The probability that one such operation meets a defect."""
    errors_caught: Share = 0.0
    """The share of data errors that are caught and handled."""

    @model_validator(mode="after")
    def _is_described_once(self) -> Self:
        if self.error_probability is None:
            complete = len(self.stated("store", "bytes_per_read")) == 2
        else:
            complete = not self.stated("bytes_used", "bytes_per_read") and self.reads == 1
        if not complete:
            raise ValueError("Give store and bytes_per_read, or else error_probability without sizes and reads")
        return self


class Subsystem(Setting):
    """Modules and links that are debugged together and then serve one stream of operations."""

    name: Name
    modules: list[Name] = Field([], max_length=MAX_PARTS)
    """The names of its modules."""
    links: list[Name] = Field([], max_length=MAX_PARTS)
    """The names of its groups of links."""
    integration: Debugging
    """The test of the subsystem as a whole."""
    operations_per_hour: float = Field(ge=0, le=1e15)
    vectors_per_operation: float = Field(1, gt=0, le=1e12)
    """Input vectors that one operation presents."""
    errors_caught: Share = 0.0
    """The share of errors from code that are caught and handled."""
    data_reads: list[DataReads] = Field([], max_length=100)


class Design(Setting):
    """Modules, links, data stores and the subsystems they form. List identical copies of a module once."""

    name: Name | None = None
    modules: list[Module] = Field([], max_length=MAX_PARTS)
    links: list[Links] = Field([], max_length=MAX_PARTS)
    data_stores: list[DataStore] = Field([], max_length=MAX_PARTS)
    subsystems: list[Subsystem] = Field([], max_length=MAX_SUBSYSTEMS)
    language_level: LanguageLevel = halstead.HIGH_LEVEL
    """2.16 for high-level languages, 0.88 for assembler."""
    volume_per_defect: VolumePerDefect | None = None
    """Your own figure for all code. It turns recalibration off."""
    mission_hours: float = Field(8_760, gt=0, le=1e9)
    """The time that survival is stated for."""
    test_budget: int | None = Field(None, ge=0, le=10**15)
    """Test vectors to split among the modules that have `debugging`."""
    tracking_starts: TrackingStart = "before-debugging"
    """The stage from which defects are recorded. The defects present then are the forecast's prior."""

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        modules, links = {module.name for module in self.modules}, {group.name for group in self.links}
        stores = {store.name: store for store in self.data_stores}
        if not (modules or links or stores):
            raise ValueError("The design is empty. List at least one of modules, links and data_stores")
        parts: list[Module | Links | DataStore] = [*self.modules, *self.links, *self.data_stores]
        _refuse_repeats((part.name for part in parts), "modules, links and data_stores")
        _refuse_repeats((subsystem.name for subsystem in self.subsystems), "subsystems")
        for index, subsystem in enumerate(self.subsystems):
            place = f"subsystems.{index}"
            _refuse_repeats([*subsystem.modules, *subsystem.links], place)
            _refuse_unknown(subsystem.modules, modules, place, "modules")
            _refuse_unknown(subsystem.links, links, place, "links")
            _refuse_unknown([read.store for read in subsystem.data_reads if read.store], stores, place, "data_stores")
            for read in subsystem.data_reads:
                if read.store and read.bytes_per_read:
                    size = stores[read.store].bytes
                    if not read.bytes_per_read <= (read.bytes_used or size) <= size:
                        raise ValueError(f"{place}: Keep bytes_per_read <= bytes_used <= the bytes of {read.store!r}")
        tests = [module.debugging for module in self.modules if module.debugging]
        if self.test_budget is not None and not tests:
            raise ValueError("test_budget has no module to go to. Give each its binary inputs, in debugging.inputs")
        tests += [subsystem.integration for subsystem in self.subsystems]
        if sum(test.inputs for test in tests) > MAX_TOTAL_INPUTS:
            raise ValueError(f"The tests have more than {MAX_TOTAL_INPUTS:,} binary inputs in all. Split the design")
        return self


def _refuse_repeats(names: Iterable[str], place: str) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise ValueError(f"{place}: The name {name!r} stands {times} times. Use each name once")


def _refuse_unknown(names: Iterable[str], known: Collection[str], place: str, section: str) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{place}: {name!r} is not among the design's {section}. Add it, or correct the name")
