"""Keeping a stored verdict true between forecasts.

Open defects are counted exactly at any time. A forecast criterion stores its headroom: a number of further defects
with which it was judged again and still met. Until more than that have arrived, its result stands.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from srgm.history import History
from srgm.release.criteria.open_defects import OpenDefects
from srgm.release.documents import CriterionResult, ListedDefect, Readiness, WaivedDefect
from srgm.release.evidence import Evidence, count_open
from srgm.release.gate_input import forecast_of
from srgm.release.policy import Policy
from srgm.release.product import ProductDefect
from srgm.release.verdict import blocking, conclusion, gate_input, ready_now, withhold, without_prospects
from srgm.severity import Severity

_TRIED_ARRIVALS = (3, 1)
_WORST: Severity = "critical"


class Rejudged(NamedTuple):
    readiness: Readiness
    stands: bool
    """False when what has changed could turn the verdict, so that only a new forecast can tell."""


def rejudge(
    readiness: Readiness,
    open_counts: Mapping[Severity, int] | None,
    arrived: Mapping[Severity, int],
    open_list: Sequence[ListedDefect] = (),
    waived: Sequence[WaivedDefect] = (),
) -> Rejudged:
    """A stored verdict in the light of the defects that are open now, and of those that `arrived` since it was made.

    `open_counts` include the `waived`. The verdict can become go only when it `stands`.
    """
    arrivals = sum(arrived.values())
    counts = [count_open(open_counts, waived, result.min_severity) for result in readiness.criteria]
    results = [_recounted(result, count) for result, count in zip(readiness.criteria, counts, strict=True)]
    holding = [_holds(result, count, arrivals) for result, count in zip(results, counts, strict=True)]
    is_missed = any(holds and result.status == "not-met" for result, holds in zip(results, holding, strict=True))
    stands = is_missed or all(holding)
    changes = blocking(results, open_list, waived)
    if [each.status for each in results] == [each.status for each in readiness.criteria]:
        if readiness.verdict == "no-go":
            changes |= conclusion(results, readiness.default_policy)
        return Rejudged(readiness.model_copy(update=changes | {"criteria": results}), stands)
    turned = without_prospects(readiness.model_copy(update=changes | conclusion(results, readiness.default_policy)))
    if turned.verdict == "go":
        if not stands:
            return Rejudged(readiness, stands=False)
        turned = turned.model_copy(update={"ready": ready_now()})
    return Rejudged(withhold(turned, []), stands)


def with_headroom(readiness: Readiness, evidence: Evidence, policy: Policy) -> Readiness:
    """The same with the headroom of its forecast criteria, where a go rests on them or is only a few fixes away."""
    results = list(readiness.criteria)
    untried = [index for index, each in enumerate(results) if each.kind != "open-defects" and each.headroom == 0]
    if evidence.history.clock != "calendar" or any(results[index].status != "met" for index in untried):
        return readiness
    for arrivals in _TRIED_ARRIVALS:
        if not untried or (worse := _after_arrivals(evidence, arrivals)) is None:
            break
        case = gate_input(worse, policy, forecast_of(worse, policy.model))
        for index in list(untried):
            criterion = policy.criteria[index]
            if criterion.judge(case.counting(criterion.counted_severity)).status == "met":
                results[index] = results[index].model_copy(update={"headroom": arrivals})
                untried.remove(index)
    return readiness.model_copy(update={"criteria": results})


def _recounted(result: CriterionResult, count: int | None) -> CriterionResult:
    if result.kind != "open-defects" or count is None or result.limit is None or count == result.open_defects:
        return result
    if result.headroom is not None and count <= result.limit:
        return result
    return OpenDefects(at_most=int(result.limit), min_severity=result.min_severity).recounted(count, result.headroom)


def _holds(result: CriterionResult, count: int | None, arrivals: int) -> bool:
    """Whether the criterion's status cannot have changed."""
    more_open = 0 if result.open_defects is None else (count or 0) - result.open_defects
    if result.kind == "open-defects":
        if count is None or result.open_defects is None:
            return count is None and result.open_defects is None and not arrivals
        is_exact = result.headroom is None or count > (result.limit or 0)
        # Where severities are not told apart, any reopened defect could be the one that makes it unknown.
        return is_exact or not (arrivals or more_open)
    if result.headroom is None:
        return True
    if result.status == "not-met":
        # More defects mend no limit but a share of all those found. That one, fixes mend too.
        if result.open_defects is None or result.bound is None or not (arrivals or more_open):
            return True
        return result.bound + more_open > (result.limit or 0) + arrivals
    if result.status == "unknown":
        return not (arrivals or more_open)
    return arrivals <= result.headroom and more_open <= arrivals


def _after_arrivals(evidence: Evidence, count: int) -> Evidence | None:
    """The evidence had so many critical defects been found at its very end; None where defects are only counted."""
    if evidence.history.times is None:
        return None
    product, still_open = evidence.product, evidence.open_defects
    if product is not None:
        names = (product.release,) if any(each.releases for each in product.defects) else ()
        components = (product.component,) if product.component else ()
        last = ProductDefect(product.until - timedelta(seconds=1), "critical", names, components)
        product = replace(product, defects=[*product.defects, *[last] * count])
    return replace(
        evidence,
        history=_extended(evidence.history, count),
        whole=evidence.whole and _extended(evidence.whole, count),
        product=product,
        open_defects=still_open and {**still_open, "critical": still_open.get("critical", 0) + count},
    )


def _extended(history: History, count: int) -> History:
    assert history.times is not None
    return replace(
        history,
        times=np.append(history.times, [history.end] * count),
        fix_times=None if history.fix_times is None else np.append(history.fix_times, [np.inf] * count),
        severities=None if history.severities is None else (*history.severities, *[_WORST] * count),
    )
