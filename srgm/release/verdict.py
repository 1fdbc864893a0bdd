"""From the criteria's results to go or no-go."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from srgm.forecasting import Forecast
from srgm.messages import API, Message, by_surface, worded
from srgm.release import wording
from srgm.release.documents import CriterionResult, ListedDefect, Readiness, ReadyDate, Verdict, WaivedDefect
from srgm.release.evidence import Evidence
from srgm.release.gate_input import GateInput
from srgm.release.policy import Policy
from srgm.release.product import ProductHistory
from srgm.severity import SEVERITIES, at_least

MAX_BLOCKERS = 100
"""Blockers that a verdict lists by name."""

_TITLES = {"go": "Go", "no-go": "No-go", "insufficient-evidence": "Not enough evidence"}
_UNDATED = datetime.max.replace(tzinfo=UTC)
_NAMES_SHOWN = 5
_FAR_AHEAD_DAYS = 60


def gate_input(evidence: Evidence, policy: Policy, forecast: Forecast) -> GateInput:
    """What the policy's criteria are judged on, given the forecast of the evidence's history."""
    return GateInput(evidence, forecast, policy.min_severity, policy.min_defects, policy.life)


def decide(case: GateInput, policy: Policy) -> Readiness:
    """The verdict. A criterion that is missed means no-go, whatever else is unknown."""
    evidence = case.evidence
    results = [criterion.judge(case.counting(criterion.counted_severity)) for criterion in policy.criteria]
    fields, doubts = conclusion(results, policy.is_default), _doubts(case, policy)
    if doubts and fields["reason"].code == "too-few-defects":
        # Where names do not match, that is why the defects are few.
        fields |= {"reason": doubts[0], "sentence": _sentence(fields["verdict"], doubts[0])}
    readiness = Readiness(
        **fields,
        **blocking(results, evidence.open_list, evidence.waived),
        default_policy=policy.is_default,
        withheld=[],
        notes=[*_release_notes(case, policy), *_notes(case, policy, results)],
        unit=case.history.unit,
        end_date=evidence.end_date,
        ready=ready_now() if fields["verdict"] == "go" else no_ready_date(),
        model=policy.model,
    )
    return withhold(readiness, doubts)


def conclusion(results: list[CriterionResult], is_default: bool) -> dict[str, Any]:
    """The fields of a `Readiness` that follow from its criteria's results alone."""
    missed = [result for result in results if result.status == "not-met"]
    unknown = [result for result in results if result.status == "unknown"]
    verdict: Verdict = "no-go" if missed else "insufficient-evidence" if unknown else "go"
    if verdict == "go":
        policy = "default policy" if is_default else "policy"
        reason = Message("all-met", "Every criterion of the {policy} is met.", policy=policy)
    else:
        reason = (missed or unknown)[0].message
    more = f" In all, {len(missed)} criteria are not met." if len(missed) > 1 else ""
    return {"verdict": verdict, "sentence": _sentence(verdict, reason) + more, "reason": reason, "criteria": results}


def blocking(
    results: Sequence[CriterionResult], open_list: Sequence[ListedDefect], waived: Sequence[WaivedDefect]
) -> dict[str, Any]:
    """The fields of a `Readiness` that name the open defects in the way of a go, and those that are waived."""
    broken = [result for result in results if result.kind == "open-defects" and result.status == "not-met"]
    if not broken:
        return {"blockers": [], "blocker_count": 0, "waived": list(waived)}
    widest = min(broken, key=lambda result: SEVERITIES.index(result.min_severity))
    accepted = {(each.defect.reference, each.defect.url, each.defect.found_at) for each in waived}
    blockers = [
        defect
        for defect in open_list
        if defect.severity in at_least(widest.min_severity)
        and (defect.reference, defect.url, defect.found_at) not in accepted
    ]
    blockers.sort(key=lambda defect: (-SEVERITIES.index(defect.severity), defect.found_at or _UNDATED))
    return {"blockers": blockers[:MAX_BLOCKERS], "blocker_count": widest.open_defects or 0, "waived": list(waived)}


def withhold(readiness: Readiness, reasons: Iterable[str]) -> Readiness:
    """Record reasons to distrust the data, each a sentence. Any reason turns a go into insufficient-evidence."""
    doubts: dict[str, Message] = {}
    for reason in (*(readiness.doubts or readiness.withheld), *reasons):
        coded = reason if isinstance(reason, Message) else Message("text", "{text}", text=reason)
        doubts.setdefault(worded(coded, API), coded)
    if not doubts:
        return readiness
    changes: dict[str, object] = {"withheld": list(doubts), "doubts": list(doubts.values())}
    if readiness.verdict == "go":
        first = next(iter(doubts.values()))
        verdict: Verdict = "insufficient-evidence"
        changes |= {"verdict": verdict, "sentence": _sentence(verdict, first), "reason": first}
        return without_prospects(readiness.model_copy(update=changes))
    return _without_chance(readiness.model_copy(update=changes))


def without_prospects(readiness: Readiness) -> Readiness:
    """The same without its ready dates and its chance of a go, for when they no longer hold."""
    what_if = readiness.what_if.model_copy(update={"pace": readiness.what_if.pace and no_ready_date()})
    return _without_chance(readiness.model_copy(update={"ready": no_ready_date(), "what_if": what_if}))


def ready_now() -> ReadyDate:
    return ReadyDate(status="ready", sentence="Ready now.")


def no_ready_date() -> ReadyDate:
    return ReadyDate(status="unknown", sentence="No ready date can be given on this evidence.")


def _without_chance(readiness: Readiness) -> Readiness:
    # No forecast can tell when a doubt about the data will be settled.
    if (ship := readiness.what_if.ship) is None:
        return readiness
    what_if = readiness.what_if.model_copy(update={"ship": ship.model_copy(update={"probability_ready": None})})
    return readiness.model_copy(update={"what_if": what_if})


def _sentence(verdict: Verdict, reason: str) -> str:
    return f"{_TITLES[verdict]}: {wording.clause(worded(reason, API))}."


def _doubts(case: GateInput, policy: Policy) -> list[str]:
    doubts, evidence = [], case.evidence
    # A count of open defects needs no forecast, but an all but empty history may be a source that never connected.
    is_nearly_empty = case.found + case.found_earlier < policy.min_defects
    if case.release_shortage and is_nearly_empty and any(criterion.needs_defects for criterion in policy.criteria):
        doubts.append(case.release_shortage)
    # The default limits are shares, which keep their meaning under a filter. Stated limits only get easier.
    if not policy.is_default and any(
        evidence.hides(each.counted_severity or policy.min_severity) for each in policy.criteria
    ):
        template = (
            "The filter hides defects below {severity} severity, which the policy counts. "
            "Remove the filter, or set min_severity in the policy."
        )
        doubts.append(Message("filter-hides-defects", template, severity=evidence.min_severity))
    if (product := evidence.product) and product.misses_most_of(product.release):
        doubts.insert(0, _ungathered(product, product.release))
    return [*_release_doubts(case, policy), *doubts]


def _release_doubts(case: GateInput, policy: Policy) -> list[Message]:
    """The signs that the release forecast is too low, if a go would rest on it."""
    product, release = case.evidence.product, case.evidence.release_forecast
    if (
        product is None
        or release is None
        or not any(criterion.rests_on_ship_dates(case) for criterion in policy.criteria)
    ):
        return []
    undercounted = [each.name for each in release.earlier[-3:] if product.misses_most_of(each.name)]
    # Silence may be real. Whether anything vouches for it is checked with the data's coverage.
    signs = [doubt for doubt in release.doubts if doubt.code != "product-silent"]
    return [*(_ungathered(product, name) for name in undercounted[-1:]), *signs]


def _ungathered(product: ProductHistory, release: str) -> Message:
    names = sorted(product.ungathered(release))
    return Message(
        "versions-not-included",
        "Defects against {versions} are not counted, because {release} does not include them. {cure}",
        versions=", ".join(names[:_NAMES_SHOWN]) + (" and others" if len(names) > _NAMES_SHOWN else ""),
        release=release,
        cure=by_surface("Add them to its includes.", page="Gather them on the Releases tab."),
    )


def _release_notes(case: GateInput, policy: Policy) -> list[str]:
    product, release = case.evidence.product, case.evidence.release_forecast
    if product is None or release is None:
        return []
    notes: list[str] = [doubt for doubt in release.doubts if doubt not in _release_doubts(case, policy)]
    if (activity := release.activity(case.visible_severity)).far_less and activity.usual is not None:
        notes.append(
            f"This release shows far less activity than earlier ones did at this stage: "
            f"{wording.amount(f'{activity.found:,}', 'defects')} in the last {activity.days:.0f} days, against "
            f"{wording.number(activity.usual)}. Check that it is being tested, and that its defects carry its name."
        )
    if product.ungathered(product.release) and not product.misses_most_of(product.release):
        notes.append(worded(_ungathered(product, product.release), API))
    if release.age < -_FAR_AHEAD_DAYS:
        notes.append(
            f"The ship date is {-release.age:,.0f} days after the end of the data, so the forecast of escapes says "
            "more about earlier releases than about this one. Ask again nearer the day."
        )
    if not release.names_releases:
        notes.append("No defect names a release, so escapes count all the product's defects after the ship date.")
    return notes


def _notes(case: GateInput, policy: Policy, results: list[CriterionResult]) -> list[str]:
    notes = (
        ["The default policy was used. A policy with criteria of your own replaces it."] if policy.is_default else []
    )
    if case.visible_severity != "low":
        notes.append(f"Forecast criteria count only defects of {case.visible_severity} severity or above.")
    return notes + list(dict.fromkeys(result.assumption for result in results if result.assumption))
