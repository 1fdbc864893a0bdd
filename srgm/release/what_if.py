"""Shipping on a given date, testing at another pace, and the cheapest release date."""

from typing import Any

import numpy as np

from srgm.errors import InputError
from srgm.forecasting import Forecast
from srgm.forecasting.escapes.arguments import MAX_RELEASE_DAYS
from srgm.messages import API
from srgm.release import wording
from srgm.release.documents import INTERVAL, CostWhatIf, Estimate, ShipWhatIf, WhatIfs
from srgm.release.evidence import ESCAPE_DAYS, Question, default_horizon
from srgm.release.ready import ReadyOutlook, TestingSchedule
from srgm.release.summary import unlimited_residual

_BACKLOG_STEPS = 25
_TOO_LITTLE = "There is too little data to answer what-ifs."
_DELAY = (
    "These figures come from releases that shipped when their teams chose. They cannot show how many escapes "
    "a delay would prevent: that depends on what is tested and fixed in the extra time."
)


def what_ifs(forecast: Forecast, question: Question, schedule: TestingSchedule, prospect: ReadyOutlook) -> WhatIfs:
    """Answer those that were asked. `schedule` and `prospect` are at the question's pace."""
    is_ok = forecast.status == "ok"
    ship = cost = None
    unanswered = [_TOO_LITTLE] if not is_ok and (question.pace or question.test_cost) else []
    if question.ship_date or question.ship_in:
        try:
            ship = _ship(forecast, question, schedule, prospect)
        except InputError as error:
            # A stored question outlives its ship date, and that must not cost the verdict.
            unanswered.append(error.worded(API))
    if is_ok and question.test_cost and question.escape_cost:
        cost = _cheapest(forecast, question.test_cost, question.escape_cost, schedule)
    return WhatIfs(
        ship=ship,
        pace=prospect.ready if is_ok and question.pace else None,
        cost=cost,
        unanswered=list(dict.fromkeys(unanswered)),
        asked=question.model_dump(mode="json", exclude_defaults=True),
    )


def _testing_before_shipping(question: Question, schedule: TestingSchedule) -> float:
    if question.ship_date is None:
        return question.ship_in or 0.0
    now = schedule.evidence.end_date
    if now is None:
        raise InputError("These data have no dates. Give the amount of testing before shipping instead of a date.")
    if schedule.pace is None:
        raise InputError("A ship date on a test clock needs a pace. Say how much testing is done each day.")
    if question.ship_date < now.date():
        raise InputError(f"The ship date is before the data end on {wording.day(now)}. Give a later one.")
    return (question.ship_date - now.date()).days * schedule.pace


def _ship(forecast: Forecast, question: Question, schedule: TestingSchedule, prospect: ReadyOutlook) -> ShipWhatIf:
    history, evidence, is_ok = forecast.history, schedule.evidence, forecast.status == "ok"
    product = evidence.product if history.clock == "calendar" and forecast.model is None else None
    if not is_ok and product is None:
        raise InputError(_TOO_LITTLE)
    testing = _testing_before_shipping(question, schedule)
    moment = schedule.moment(testing)
    horizon = question.horizon or default_horizon(history)
    backlog = None
    if is_ok and history.fix_times is not None and evidence.open_defects is None:
        paths = forecast.paths(np.unique(np.linspace(0, testing / schedule.speed, _BACKLOG_STEPS)), schedule.speed)
        assert paths.open is not None
        backlog = Estimate.between(*np.quantile(paths.open[:, -1], INTERVAL, method="inverted_cdf"))
    figures: dict[str, Any]
    if product is not None and moment.date is not None:
        release, severity = product.shipping_on(moment.date.date()), evidence.min_severity or "low"
        days = question.escape_days or ESCAPE_DAYS
        figures = {
            "found_before": Estimate.of(release.new_defects(max(-release.age, 0), severity)),
            "new_defects": Estimate.of(release.escapes(min(horizon, MAX_RELEASE_DAYS), severity)),
            "residual_defects": Estimate.between(
                *unlimited_residual(forecast, release.escapes(365, severity), testing)
            ),
            "escapes": Estimate.of(release.escapes(days, severity)),
            "escape_days": days,
            "caveat": _DELAY,
        }
        after = (
            f"escapes in the {wording.amount(wording.exact(days), 'days')} after it {wording.about(figures['escapes'])}"
        )
    elif is_ok:
        figures = {
            "found_before": Estimate.of(forecast.new_defects(testing)),
            "new_defects": Estimate.of(forecast.new_defects(horizon, testing)),
            "residual_defects": Estimate.of(forecast.residual_defects(testing)),
        }
        period = wording.amount(wording.exact(horizon), history.unit)
        after = f"new ones in the {period} after it {wording.about(figures['new_defects'])}"
    else:
        raise InputError(_TOO_LITTLE)
    if moment.date is None:
        shipping = f"after {wording.amount(wording.exact(testing), f'more {history.unit}')}"
    else:
        shipping = f"on {wording.day(moment.date)}"
    return ShipWhatIf(
        sentence=(
            f"If you ship {shipping}, the defects found before then will number "
            f"{wording.about(figures['found_before'])}, "
            + (f"those open on the day {wording.about(backlog)}, " if backlog else "")
            + f"and {after}."
        ),
        when=moment,
        probability_ready=_chance_of_go(testing, schedule, prospect) if "escapes" not in figures else None,
        open_defects=backlog,
        failure_intensity=Estimate.of(forecast.failure_intensity(testing)) if is_ok else None,
        **figures,
    )


def _chance_of_go(testing: float, schedule: TestingSchedule, prospect: ReadyOutlook) -> float | None:
    return None if prospect.chances is None else float(np.interp(testing, schedule.waits, prospect.chances))


def _cheapest(forecast: Forecast, test_cost: float, escape_cost: float, schedule: TestingSchedule) -> CostWhatIf:
    # Each defect found in testing is one that does not escape, so the unknown total drops out of the comparison.
    waits = schedule.waits
    savings = escape_cost * np.array([forecast.new_defects(wait).mean for wait in waits]) - test_cost * waits
    best = int(savings.argmax())
    if best == len(waits) - 1:
        sentence = "No cheapest date is in sight: testing saves more than it costs for as far as can be foreseen."
        return CostWhatIf(sentence=sentence, when=None, saving=None)
    moment = schedule.moment(waits[best])
    if best == 0:
        sentence = "It is cheapest to ship now: more testing is expected to cost more than it saves."
    else:
        sentence = (
            f"It is cheapest to ship {wording.when(moment, forecast.history.unit)}, "
            f"which is expected to save {wording.number(savings[best])} against shipping now."
        )
    return CostWhatIf(sentence=sentence, when=moment, saving=savings[best])
