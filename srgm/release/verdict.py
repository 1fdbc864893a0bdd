"""From the criteria's results to go or no-go."""

from collections.abc import Iterable

from srgm.release import wording
from srgm.release.documents import CriterionResult, Readiness, ReadyDate, Verdict
from srgm.release.gate_input import GateInput
from srgm.release.policy import Policy

_NOT_ENOUGH = "Not enough evidence"


def decide(case: GateInput, policy: Policy) -> Readiness:
    """The verdict. A criterion that is missed means no-go, whatever else is unknown."""
    results = [criterion.judge(case) for criterion in policy.criteria]
    missed = [result for result in results if result.status == "not-met"]
    unknown = [result for result in results if result.status == "unknown"]
    verdict: Verdict
    if missed:
        verdict, sentence = "no-go", _because("No-go", missed[0].reason)
        if len(missed) > 1:
            sentence += f" In all, {len(missed)} criteria are not met."
    elif unknown:
        verdict, sentence = "insufficient-evidence", _because(_NOT_ENOUGH, unknown[0].reason)
    else:
        verdict, sentence = "go", f"Go: every criterion of the {'default ' * policy.is_default}policy is met."
    readiness = Readiness(
        verdict=verdict,
        sentence=sentence,
        default_policy=policy.is_default,
        criteria=results,
        withheld=[],
        notes=_notes(case, policy, results),
        unit=case.history.unit,
        end_date=case.evidence.end_date,
        ready=ReadyDate(status="ready", sentence="Ready now.") if verdict == "go" else _no_date(),
    )
    return withhold(readiness, _doubts(case, policy))


def withhold(readiness: Readiness, reasons: Iterable[str]) -> Readiness:
    """Record reasons to distrust the data, each a sentence. Any reason turns a go into insufficient-evidence."""
    withheld = list(dict.fromkeys([*readiness.withheld, *reasons]))
    changes: dict[str, object] = {"withheld": withheld}
    if withheld and readiness.verdict == "go":
        ship = readiness.what_if.ship
        what_ifs = {
            "pace": readiness.what_if.pace and _no_date(),
            "ship": ship and ship.model_copy(update={"probability_ready": None}),
        }
        changes |= {
            "verdict": "insufficient-evidence",
            "sentence": _because(_NOT_ENOUGH, withheld[0]),
            "ready": _no_date(),
            "what_if": readiness.what_if.model_copy(update=what_ifs),
        }
    return readiness.model_copy(update=changes)


def _no_date() -> ReadyDate:
    return ReadyDate(status="unknown", sentence="No ready date can be given on this evidence.")


def _because(verdict: str, reason: str) -> str:
    return f"{verdict}: {wording.clause(reason)}."


def _doubts(case: GateInput, policy: Policy) -> list[str]:
    doubts = []
    # A count of open defects needs no forecast, but an all but empty history may be a source that never connected.
    is_nearly_empty = case.history.failures < policy.min_defects
    if case.shortage and is_nearly_empty and any(criterion.needs_defects for criterion in policy.criteria):
        doubts.append(case.shortage)
    # The default limits are shares, which keep their meaning under a filter. Stated limits only get easier.
    if case.evidence.hides(policy.min_severity) and not policy.is_default:
        doubts.append(
            f"The filter hides defects below {case.evidence.min_severity} severity, which the policy counts. "
            "Remove the filter, or set min_severity in the policy."
        )
    return doubts


def _notes(case: GateInput, policy: Policy, results: list[CriterionResult]) -> list[str]:
    notes = (
        ["The default policy was used. A policy with criteria of your own replaces it."] if policy.is_default else []
    )
    least = case.evidence.min_severity if case.evidence.hides(case.min_severity) else case.min_severity
    if least != "low":
        notes.append(f"Forecast criteria count only defects of {least} severity or above.")
    return notes + list(dict.fromkeys(result.assumption for result in results if result.assumption))
