"""From evidence to forecast, verdict and charts, in one call."""

from srgm.forecasting import Forecast
from srgm.release.criteria.escapes import EscapedDefects
from srgm.release.documents import Assessment, Number, Readiness, figure
from srgm.release.evidence import Evidence, Question
from srgm.release.gate_input import GateInput, forecast_of
from srgm.release.policy import Policy
from srgm.release.ready import TestingSchedule, prospect_of
from srgm.release.rejudge import with_headroom
from srgm.release.series import series_of
from srgm.release.summary import summarise, with_details
from srgm.release.verdict import decide, gate_input, withhold
from srgm.release.what_if import what_ifs

_SAYS = {"go": "go", "no-go": "no-go", "insufficient-evidence": "that there is not enough evidence"}


def assess(
    evidence: Evidence, policy: Policy | None = None, question: Question | None = None, *, details: bool = True
) -> Assessment:
    """Forecast and judge, by the default policy unless one is given. The same input gives the same output.

    Without `details`, the slow parts that no verdict needs are left for `add_details`: the backtest, the track record
    of earlier releases, and each model's own answer.
    """
    policy, question = (policy or Policy()).applied_to(evidence), question or Question()
    judged = forecast_of(evidence, policy.model)
    case = gate_input(evidence, policy, judged)
    readiness = with_headroom(decide(case, policy), evidence, policy)
    if policy.model:
        readiness = _beside_combined(readiness, evidence, policy)
    shown = judged if question.model in (None, policy.model) else forecast_of(evidence, question.model)
    prospect = prospect_of(case, policy, readiness, TestingSchedule(evidence))
    schedule = TestingSchedule(evidence, question.pace)
    at_that_pace = prospect_of(case, policy, readiness, schedule) if question.pace else prospect
    answers = {"ready": prospect.ready, "what_if": what_ifs(shown, question, schedule, at_that_pace)}
    summary = summarise(evidence, shown, question, question.life or policy.life)
    if escapes := summary.escapes:
        limit = _escape_limit(case, policy, escapes.days)
        summary = summary.model_copy(update={"escapes": escapes.model_copy(update={"limit": limit})})
    assessment = Assessment(
        forecast=summary,
        readiness=withhold(readiness.model_copy(update=answers), []),
        series=series_of(evidence, shown, summary, prospect, _intensity_target(case, policy)),
    )
    return _detailed(assessment, evidence, shown) if details else assessment


def add_details(
    assessment: Assessment, evidence: Evidence, policy: Policy | None = None, question: Question | None = None
) -> Assessment:
    """Complete an assessment that was made from this evidence without `details`."""
    return _detailed(assessment, evidence, forecast_of(evidence, assessment.forecast.model))


def _detailed(assessment: Assessment, evidence: Evidence, forecast: Forecast) -> Assessment:
    summary = with_details(assessment.forecast, evidence, forecast)
    series = assessment.series.model_copy(update={"backtest": summary.backtest.cases if summary.backtest else []})
    return assessment.model_copy(update={"forecast": summary, "series": series})


def _beside_combined(readiness: Readiness, evidence: Evidence, policy: Policy) -> Readiness:
    """Say what the combined forecast makes of a policy that names one model."""
    plain = policy.model_copy(update={"model": None})
    combined = decide(gate_input(evidence, plain, forecast_of(evidence)), plain)
    note = f"The policy judges by the {policy.model} model alone."
    if combined.verdict != readiness.verdict:
        note += f" The combined forecast disagrees, and says {_SAYS[combined.verdict]}. {combined.reason}"
    return readiness.model_copy(update={"combined_verdict": combined.verdict, "notes": [note, *readiness.notes]})


def _escape_limit(case: GateInput, policy: Policy, days: float) -> Number | None:
    """The policy's limit on all the escapes that are shown."""
    shown = case.evidence.min_severity or "low"
    limits = [
        criterion.limit(counted)
        for criterion in policy.criteria
        if isinstance(criterion, EscapedDefects)
        and criterion.days == days
        and (counted := case.counting(criterion.min_severity)).visible_severity == shown
    ]
    return figure(min(limits)) if limits else None


def _intensity_target(case: GateInput, policy: Policy) -> float | None:
    """The highest intensity that the policy allows for all the defects that the chart shows."""
    history = case.evidence.history
    targets = [
        target
        for criterion in policy.criteria
        if (target := criterion.highest_intensity(history))
        and case.counting(criterion.counted_severity).history.failures == history.failures
    ]
    return min(targets, default=None)
