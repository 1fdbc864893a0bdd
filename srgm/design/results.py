"""The result documents of a design evaluation."""

from typing import TYPE_CHECKING, Literal

from srgm.design.debugging import CongruentPlan
from srgm.schema import Document

if TYPE_CHECKING:
    from srgm.forecasting import DefectPrior

PARTS_IN_A_FORECAST = 50

PartKind = Literal["module", "links", "data"]


class Stages(Document):
    """Expected defects at each stage of debugging."""

    initial: float
    """Before any debugging."""
    after_modules: float
    """After modules and data are debugged alone."""
    after_integration: float
    """After integration debugging too."""


class PartEstimate(Document):
    """One module, group of links or data store."""

    name: str
    kind: PartKind
    volume: float | None
    """Halstead volume; null for data, and where defects are stated."""
    defects: Stages
    debugging: CongruentPlan | None
    """The module's own test, where it has one."""


class SubsystemEstimate(Document):
    """One subsystem's integration test, and its reliability afterwards."""

    name: str
    integration: CongruentPlan
    """Its `defects` are those before integration, and its `residual_defects` those that go into operation."""
    operation_error_probability: float
    """The probability that one operation meets a defect in code."""
    data_error_probabilities: list[float]
    """The probability that one operation meets a defect in data, for each entry of `data_reads`."""
    code_failure_rate: float
    """Failures an hour from code."""
    data_failure_rate: float
    """Failures an hour from data."""
    failure_rate: float
    """Failures an hour."""
    mtbf: float | None
    """Mean hours between failures; null when the failure rate is zero."""
    survival: float
    """The probability of no failure in the mission."""


class Contributor(Document):
    """The part that adds most to the failure rate, or to the defects left."""

    name: str
    kind: PartKind
    measure: Literal["failure_rate", "residual_defects"]
    """What it adds most to: the failure rate where there is one, else the defects left."""
    share: float
    """Its share of that measure."""


class ModuleTest(Document):
    """One module's part of the test budget."""

    module: str
    test: CongruentPlan


class BudgetSplit(Document):
    """The split of a test budget that leaves the fewest defects after integration. It replaces the modules' tests."""

    test_budget: int
    unspent: int
    """Vectors left over once no further one can find a defect."""
    residual_defects: float
    """The whole design's defects after integration, with this split."""
    planned_test_length: int
    """Vectors in the module tests that the design states, for comparison."""
    allocations: list[ModuleTest]
    """The longest tests first."""


class Calibration(Document):
    """How a project's finished releases compare with what their designs predicted."""

    releases: list[str]
    """The releases it rests on."""
    observed_defects: int
    """The defects recorded in them."""
    factor: float
    """The defects found in those releases, over the defects that the published constants expected."""
    volume_per_defect: float
    """Those releases' own figure for high-level code, to compare with 3,000."""
    scatter: float | None
    """The standard deviation of the releases' log defects, once volume is allowed for; null for a single release."""
    volume_weight: float = 1.0
    """How far defects follow volume here: 1 is in proportion, and 0 not at all."""
    usual_defects: float | None = None
    """The geometric mean of the defects in the last three releases, without those that their designs stated."""
    usual_estimate: float | None = None
    """The same mean of what the published constants expected of them."""

    def factor_for(self, from_size: float) -> float:
        """What multiplies the estimates of a design for which the published constants expect so many defects."""
        if not (from_size and self.usual_defects and self.usual_estimate):
            return self.factor
        return min(self.usual_defects * (from_size / self.usual_estimate) ** self.volume_weight / from_size, 1e12)


class Prior(Document):
    """The design as a log-normal belief about the defects that tracking will find."""

    median: float
    spread: float
    """The standard deviation of the logarithm."""
    low: float
    """The 5% point."""
    high: float
    """The 95% point."""


class DesignEstimate(Document):
    """A design followed from its initial defects to its reliability in operation."""

    name: str | None
    volume: float
    """The Halstead volume of all modules and links."""
    defects: Stages
    part_count: int
    tested_modules: int = 0
    """How many modules have a congruent-set test of their own."""
    parts: list[PartEstimate]
    """Modules, links and data stores, those that leave the most defects first. A forecast lists the first 50."""
    subsystems: list[SubsystemEstimate]
    mission_hours: float
    failure_rate: float | None
    """Failures an hour of all subsystems together; null without subsystems."""
    mtbf: float | None
    """Mean hours between failures; null without subsystems, or when the failure rate is zero."""
    survival: float | None
    """The probability that no subsystem fails in the mission; null without subsystems."""
    biggest_contributor: Contributor | None
    """Null when no defect is left."""
    budget: BudgetSplit | None
    """Null without a `test_budget`."""
    calibration: Calibration | None
    """Null when the published constants, or the design's own volume per defect, were used."""
    prior: Prior | None
    """Null when the design expects no defect at all."""

    def defect_prior(self) -> "DefectPrior | None":
        """The design as the `prior` of a forecast."""
        # Imported here, since the calculators start twice as fast without scipy.
        from srgm.forecasting import DefectPrior

        return DefectPrior(self.prior.median, self.prior.spread) if self.prior else None


def abridged(estimate: DesignEstimate) -> DesignEstimate:
    """The estimate with its long lists cut, to stand inside a forecast."""
    budget = estimate.budget
    if budget:
        budget = budget.model_copy(update={"allocations": budget.allocations[:PARTS_IN_A_FORECAST]})
    return estimate.model_copy(update={"parts": estimate.parts[:PARTS_IN_A_FORECAST], "budget": budget})
