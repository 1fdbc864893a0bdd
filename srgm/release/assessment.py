"""From evidence to forecast, verdict and charts, in one call."""

from srgm.forecasting import Forecast, forecast
from srgm.history import History
from srgm.release import wording
from srgm.release.criteria.base import unit_mismatch
from srgm.release.documents import Assessment
from srgm.release.evidence import Evidence, Question
from srgm.release.gate_input import GateInput
from srgm.release.policy import Policy
from srgm.release.ready import Schedule, prospect_of
from srgm.release.series import series_of
from srgm.release.summary import summarise
from srgm.release.verdict import decide
from srgm.release.what_if import what_ifs


def assess(evidence: Evidence, policy: Policy | None = None, question: Question | None = None) -> Assessment:
    """Forecast and judge, by the default policy unless one is given. The same input gives the same output."""
    policy, question = policy or Policy(), question or Question()
    prior = evidence.prior or (evidence.design.defect_prior() if evidence.design else None)
    whole = forecast(evidence.history, prior=prior)
    case = case_of(evidence, policy, whole)
    readiness = decide(case, policy)
    prospect = prospect_of(case, policy, readiness, Schedule(evidence))
    schedule = Schedule(evidence, question.pace)
    at_that_pace = prospect_of(case, policy, readiness, schedule) if question.pace else prospect
    answers = {"ready": prospect.ready, "what_if": what_ifs(whole, question, schedule, at_that_pace)}
    summary = summarise(evidence, whole, question)
    target = _intensity_target(policy, evidence.history) if case.forecast is whole else None
    return Assessment(
        forecast=summary,
        readiness=readiness.model_copy(update=answers),
        series=series_of(evidence, whole, summary, prospect, target),
    )


def case_of(evidence: Evidence, policy: Policy, whole: Forecast) -> GateInput:
    """What the criteria are judged on, given the forecast of the whole history."""
    counted = evidence.history.at_least(policy.min_severity)
    # The design's prior is about defects of every severity, so a part of them goes without.
    outlook = whole if counted.failures == evidence.history.failures else forecast(counted)
    shortage = outlook.reason
    if counted.failures < policy.min_defects:
        found = f"Only {wording.amount(str(counted.failures), 'defects')}" if counted.failures else "No defect"
        shortage = (
            f"{found} {'have' if counted.failures > 1 else 'has'} been found, "
            f"and the policy needs {policy.min_defects:,} to judge by."
        )
    return GateInput(evidence, outlook, policy.min_severity, shortage)


def _intensity_target(policy: Policy, history: History) -> float | None:
    targets = [
        target
        for criterion in policy.criteria
        if (target := criterion.highest_intensity()) and not unit_mismatch(getattr(criterion, "unit", None), history)
    ]
    return min(targets, default=None)
