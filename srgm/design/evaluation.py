"""Following a design from its initial defects, through module and integration debugging, to operation."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from srgm.design import halstead
from srgm.design.budget import split
from srgm.design.debugging import CongruentPlan, Debugging, plan_of
from srgm.design.operation import at_least_once, data_error_probability
from srgm.design.prior import prior_of, tracked_defects
from srgm.design.results import (
    BudgetSplit,
    Calibration,
    Contributor,
    DesignEstimate,
    ModuleTest,
    PartEstimate,
    PartKind,
    Stages,
    SubsystemEstimate,
)
from srgm.design.schema import DataReads, Design, Subsystem


@dataclass
class _Part:
    name: str
    kind: PartKind
    volume: float | None
    initial: float
    left_alone: float = 1.0
    """The share of its defects that its own debugging leaves."""
    left_together: float = 1.0
    """The share of the rest that integration leaves."""
    debugging: CongruentPlan | None = None

    @property
    def after_modules(self) -> float:
        return self.initial * self.left_alone

    @property
    def after_integration(self) -> float:
        return self.after_modules * self.left_together


class _Evaluation:
    def __init__(self, design: Design, factor: float) -> None:
        self.design = design
        self.factor = factor
        self.parts = {part.name: part for part in self._debugged_parts()}
        self.store_bytes = {store.name: store.bytes for store in design.data_stores}
        self.failure_rates: dict[tuple[str, PartKind], float] = defaultdict(float)
        self.subsystems = [self._integrated(subsystem) for subsystem in design.subsystems]

    def _debugged_parts(self) -> Iterator[_Part]:
        design = self.design
        for module in design.modules:
            level = module.language_level or design.language_level
            volume = module.volume_at(level)
            initial = (module.defects or 0.0) if volume is None else self._defects_in(volume, level)
            plan = _planned(module.debugging, initial) if module.debugging else None
            yield _Part(module.name, "module", volume, initial, plan.share_left if plan else 1.0, debugging=plan)
        for links in design.links:
            volume = halstead.interface_volume(links.count, design.language_level)
            yield _Part(links.name, "links", volume, self._defects_in(volume, design.language_level))
        for store in design.data_stores:
            from_size = self.factor * store.bytes / halstead.DATA_BYTES_PER_DEFECT
            yield _Part(
                store.name, "data", None, from_size if store.defects is None else store.defects, store.share_left
            )

    def _defects_in(self, volume: float, level: float) -> float:
        return self.factor * volume / (self.design.volume_per_defect or halstead.volume_per_defect_at(level))

    def _integrated(self, subsystem: Subsystem) -> SubsystemEstimate:
        members = [self.parts[name] for name in (*subsystem.modules, *subsystem.links)]
        before = math.fsum(member.after_modules for member in members)
        test = _planned(subsystem.integration, before)
        per_operation = at_least_once(test.show_probability, before * test.share_left * subsystem.vectors_per_operation)
        code_rate = subsystem.operations_per_hour * per_operation * (1 - subsystem.errors_caught)
        for member in members:
            # A shared module counts once. Its subsystems' tests overlap, so only the best of them is credited.
            member.left_together = min(member.left_together, test.share_left)
            if before:
                self.failure_rates[member.name, member.kind] += code_rate * member.after_modules / before

        per_read = [self._error_probability(read) for read in subsystem.data_reads]
        data_rate = 0.0
        for read, probability in zip(subsystem.data_reads, per_read, strict=True):
            read_rate = subsystem.operations_per_hour * read.share * probability * (1 - read.errors_caught)
            self.failure_rates[read.store or f"data of {subsystem.name}", "data"] += read_rate
            data_rate += read_rate

        rate = code_rate + data_rate
        return SubsystemEstimate(
            name=subsystem.name,
            integration=test,
            operation_error_probability=per_operation,
            data_error_probabilities=per_read,
            code_failure_rate=code_rate,
            data_failure_rate=data_rate,
            failure_rate=rate,
            mtbf=_mtbf(rate),
            survival=math.exp(-rate * self.design.mission_hours),
        )

    def _error_probability(self, read: DataReads) -> float:
        if read.error_probability is not None:
            return read.error_probability
        assert read.store and read.bytes_per_read
        store, size = self.parts[read.store], self.store_bytes[read.store]
        used = read.bytes_used or size
        return data_error_probability(
            store.initial,
            share_left=store.left_alone,
            share_used=used / size,
            share_per_read=read.bytes_per_read / used,
            reads=read.reads,
        )

    def biggest_contributor(self) -> Contributor | None:
        fails = any(self.failure_rates.values())
        residuals = {(part.name, part.kind): part.after_integration for part in self.parts.values()}
        harm = self.failure_rates if fails else residuals
        (name, kind), most = max(harm.items(), key=lambda item: item[1])
        if not most:
            return None
        measure = "failure_rate" if fails else "residual_defects"
        return Contributor(name=name, kind=kind, measure=measure, share=most / math.fsum(harm.values()))

    def budget_split(self, budget: int) -> BudgetSplit:
        tested = [(self.parts[each.name], each.debugging.sets) for each in self.design.modules if each.debugging]
        lengths = split(budget, [(sets, part.initial * part.left_together) for part, sets in tested])
        plans = {
            part.name: plan_of(sets, length, part.initial) for (part, sets), length in zip(tested, lengths, strict=True)
        }
        return BudgetSplit(
            test_budget=budget,
            unspent=budget - sum(lengths),
            residual_defects=math.fsum(
                part.initial * plans[name].share_left * part.left_together if name in plans else part.after_integration
                for name, part in self.parts.items()
            ),
            planned_test_length=sum(part.debugging.test_length for part, _ in tested if part.debugging),
            allocations=sorted(
                (ModuleTest(module=name, test=plan) for name, plan in plans.items()),
                key=lambda allocation: -allocation.test.test_length,
            ),
        )


def evaluate(design: Design, *, calibration: Calibration | None = None) -> DesignEstimate:
    """Defects at each stage, reliability per subsystem, the biggest contributor and the best use of the test budget.

    A `calibration` rescales the estimates from size, unless the design states its own volume per defect.
    """
    if design.volume_per_defect is not None:
        calibration = None
    evaluation = _Evaluation(design, calibration.factor_for(defects_by_source(design)[0]) if calibration else 1.0)
    parts = sorted(evaluation.parts.values(), key=lambda part: -part.after_integration)
    totals = _stages(parts)
    rate = math.fsum(each.failure_rate for each in evaluation.subsystems) if design.subsystems else None
    return DesignEstimate(
        name=design.name,
        volume=math.fsum(part.volume or 0.0 for part in parts),
        defects=totals,
        part_count=len(parts),
        tested_modules=sum(part.debugging is not None for part in parts),
        parts=[
            PartEstimate(
                name=part.name, kind=part.kind, volume=part.volume, defects=_stages([part]), debugging=part.debugging
            )
            for part in parts
        ],
        subsystems=evaluation.subsystems,
        mission_hours=design.mission_hours,
        failure_rate=rate,
        mtbf=None if rate is None else _mtbf(rate),
        survival=None if rate is None else math.exp(-rate * design.mission_hours),
        biggest_contributor=evaluation.biggest_contributor(),
        budget=None if design.test_budget is None else evaluation.budget_split(design.test_budget),
        calibration=calibration,
        prior=prior_of(tracked_defects(totals, design.tracking_starts), calibration),
    )


def defects_by_source(design: Design) -> tuple[float, float]:
    """The defects that tracking should find: those estimated from size by the published constants, and those stated."""
    parts = _Evaluation(design.model_copy(update={"volume_per_defect": None}), 1.0).parts
    stated = {module.name for module in design.modules if module.defects is not None}
    stated |= {store.name for store in design.data_stores if store.defects is not None}
    from_size = _stages([part for name, part in parts.items() if name not in stated])
    outright = _stages([parts[name] for name in stated])
    return tracked_defects(from_size, design.tracking_starts), tracked_defects(outright, design.tracking_starts)


def _planned(debugging: Debugging, defects: float) -> CongruentPlan:
    return plan_of(debugging.sets, debugging.length(defects), defects)


def _stages(parts: list[_Part]) -> Stages:
    return Stages(
        initial=math.fsum(part.initial for part in parts),
        after_modules=math.fsum(part.after_modules for part in parts),
        after_integration=math.fsum(part.after_integration for part in parts),
    )


def _mtbf(rate: float) -> float | None:
    # Below the smallest normal number, the reciprocal overflows.
    return 1 / rate if rate >= sys.float_info.min else None
