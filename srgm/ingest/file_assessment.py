"""From a file to its verdict, by the same checks as on a server. The commands and `srgm.assess` both come this way."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from os import PathLike
from pathlib import Path
from typing import Any

from srgm import clock
from srgm.design import DesignEstimate
from srgm.errors import InputError
from srgm.ingest.file_observation import observe_file
from srgm.ingest.files import FileOrFrame, Reading, ReadOptions, reading_of
from srgm.ingest.files.selection import RulesSource, Until
from srgm.ingest.observation import Observation
from srgm.ingest.release_plan import DateOptions, ReleasePlan, without_stray_dates
from srgm.ingest.ship_dates import ship_dates_in
from srgm.ingest.timeline import DatedDefect
from srgm.messages import Message
from srgm.release import (
    Assessment,
    Evidence,
    Policy,
    ProductDefect,
    ProductHistory,
    Question,
    Readiness,
    Stage,
    withhold,
    wording,
)
from srgm.release import assess as assess_evidence
from srgm.release.documents import ListedDefect
from srgm.release.ready import without_past_dates
from srgm.severity import Severity
from srgm.text import printable

# The end of today, in any time zone.
_CLOCK_SLACK = timedelta(days=2)


@dataclass(frozen=True)
class FilePart:
    """Which of a file's defects count."""

    until: Until = None
    release: str | None = None
    component: str | None = None
    min_severity: Severity | None = None
    rules: RulesSource = None


@dataclass(frozen=True)
class FileRequest:
    """What to ask of a file, and how to judge it."""

    question: Question = field(default_factory=Question)
    policy: Policy | None = None
    design: DesignEstimate | None = None
    stages: Sequence[Stage] = ()
    accept_warnings: bool = False
    dates: DateOptions = field(default_factory=DateOptions)


@dataclass(frozen=True)
class AssessedFile:
    """A file's assessment, and what it was made from."""

    assessment: Assessment
    evidence: Evidence
    policy: Policy
    scope: dict[str, str | None]
    reading_notes: list[str]
    scope_notes: list[str]

    @property
    def data_notes(self) -> list[str]:
        return [*self.reading_notes, *self.scope_notes]


def assess(
    source: FileOrFrame,
    *,
    release: str | None = None,
    ship_dates: Mapping[str, Any] | str | PathLike[str] | None = None,
    ships_at: date | str | None = None,
    includes: Sequence[str] = (),
    policy: Policy | Mapping[str, Any] | None = None,
    question: Question | Mapping[str, Any] | None = None,
    until: Until = None,
    component: str | None = None,
    min_severity: Severity | None = None,
    rules: RulesSource = None,
    accept_warnings: bool = False,
    **options: Any,
) -> Assessment:
    """Forecast and judge a tracker export, a failure log or a DataFrame, exactly as `srgm gate FILE` does.

    `ship_dates` gives the releases' dates by name, or is the path of a file that does. `ships_at` is the date of
    `release` itself, and `includes` holds patterns for its other version names. The remaining arguments are those of
    `srgm.read`.
    """
    reading = reading_of(source, ReadOptions.of(**options))
    listed = ship_dates if ship_dates is None or isinstance(ship_dates, Mapping) else Path(ship_dates)
    day = ships_at and ship_dates_in({"ships_at": ships_at})[0].ships_at
    request = FileRequest(
        Question.of(question or {}),
        None if policy is None else Policy.of(policy),
        accept_warnings=accept_warnings,
        dates=DateOptions(listed, None, day or None, (includes,) if isinstance(includes, str) else tuple(includes)),
    )
    for warning in reading.warnings:
        warnings.warn(warning, stacklevel=2)
    return assess_reading(reading, FilePart(until, release, component, min_severity, rules), request).assessment


def assess_reading(reading: Reading, part: FilePart, request: FileRequest, *, details: bool = True) -> AssessedFile:
    """Forecast and judge a file as of its end, withholding go where the file cannot be trusted."""
    plan = request.dates.plan_for(part.release, may_lack_date=bool(request.question.stated("ship_date", "ship_in")))
    if plan and reading.log is not None:
        raise InputError(
            "Ship dates need a tracker export with dated defects, and this is a failure log.", field="file"
        )
    release = plan.release.name if plan else part.release
    observe = functools.partial(
        observe_file,
        reading,
        until=part.until,
        release=release,
        includes=plan.release.includes if plan else request.dates.includes,
        whole_product=plan is not None,
        rules=part.rules,
        accept_warnings=request.accept_warnings,
    )
    observed = observe(component=part.component, min_severity=part.min_severity)
    evidence = Evidence(
        observed.history,
        design=request.design,
        open_defects=observed.open_defects,
        min_severity=part.min_severity,
        stages=request.stages,
        product=_product(plan, observed, part) if plan else None,
        open_list=[_listed(defect) for defect in observed.defects if defect.fixed_at is None],
    )
    if part.component is not None or part.min_severity not in (None, "low"):
        design = request.design and request.design.model_copy(update={"prior": None})
        evidence = replace(evidence, design=design).as_part_of(observe().history, request.design)
    policy = (request.policy or Policy()).applied_to(evidence)
    assessment = assess_evidence(evidence, policy, request.question, details=details)
    doubts = observed.doubts_at(observed.end_date, policy.max_silence_days)
    if plan and not (plan.is_listed or request.accept_warnings or (evidence.whole or evidence.history).failures):
        # A misspelt name would look like a release without defects, and pass on the strength of earlier ones.
        template = "No defect names {release}. Check its spelling. If it is right, list it in `ship_dates`."
        doubts.insert(0, Message("release-unknown", template, release=printable(plan.release.name)))
    readiness = withhold(_weigh_age(assessment.readiness, policy), doubts)
    if part.until is None:
        readiness = without_past_dates(readiness, clock.now().date())
    return AssessedFile(
        assessment.model_copy(update={"readiness": readiness}),
        evidence,
        policy,
        {"release": release, "component": part.component, "min_severity": part.min_severity},
        [f"Read as {reading.description}.", *reading.notes, *reading.warnings],
        observed.notes,
    )


def _product(plan: ReleasePlan, observed: Observation, part: FilePart) -> ProductHistory | None:
    if observed.end_date is None:
        return None
    defects = [ProductDefect(d.found_at, d.severity, d.releases, d.components) for d in observed.all_defects]
    return ProductHistory.gathered(
        plan.release.name,
        plan.declared({name for defect in defects for name in defect.releases}),
        without_stray_dates(defects),
        observed.end_date,
        component=part.component,
        looks_back=part.until is not None,
    )


def _listed(defect: DatedDefect) -> ListedDefect:
    return ListedDefect.model_validate(defect._asdict())


def _weigh_age(readiness: Readiness, policy: Policy) -> Readiness:
    # Old files are often studied on purpose, so age withholds go only where the policy itself sets a limit.
    has_limit = "max_silence_days" in policy.model_fields_set
    if readiness.end_date is None:
        unchecked = ["The file has no dates, so its age cannot be held against max_silence_days."] if has_limit else []
        return readiness.model_copy(update={"notes": [*readiness.notes, *unchecked]})
    age, end = clock.now() - readiness.end_date, wording.day(readiness.end_date)
    if age < -_CLOCK_SLACK:
        template = (
            "The data run to {end}, so they count quiet time that has not happened. "
            "Correct the date, or give an earlier `until`."
        )
        return withhold(readiness, [Message("data-in-future", template, end=end)])
    if age <= timedelta(days=policy.max_silence_days):
        return readiness
    ago = wording.amount(f"{age.days:,}", "days")
    if has_limit:
        limit = wording.amount(wording.exact(policy.max_silence_days), "days")
        template = "The data end on {end}, {ago} ago, and the policy allows {limit} of silence."
        return withhold(readiness, [Message("data-too-old", template, end=end, ago=ago, limit=limit)])
    return readiness.model_copy(update={"notes": [f"Warning: the data end on {end}, {ago} ago.", *readiness.notes]})
