"""Shipping on a given date, testing at another pace, and the cheapest release date."""

import numpy as np

from srgm.errors import InputError
from srgm.forecasting import Forecast
from srgm.release import wording
from srgm.release.documents import INTERVAL, CostWhatIf, Estimate, ShipWhatIf, WhatIfs
from srgm.release.evidence import Question, default_horizon
from srgm.release.ready import Prospect, Schedule

_BACKLOG_STEPS = 25


def what_ifs(forecast: Forecast, question: Question, schedule: Schedule, prospect: Prospect) -> WhatIfs:
    """Answer those that were asked. `schedule` and `prospect` are at the question's pace."""
    asks_ship = question.ship_date or question.ship_in
    if forecast.status != "ok":
        asked = asks_ship or question.pace or question.test_cost
        return WhatIfs(unanswered=["There is too little data to answer what-ifs."] if asked else [])
    ship = cost = None
    unanswered = []
    if asks_ship:
        try:
            ship = _ship(forecast, question, schedule, prospect)
        except InputError as error:
            # A stored question outlives its ship date, and that must not cost the verdict.
            unanswered.append(str(error))
    if question.test_cost and question.escape_cost:
        cost = _cheapest(forecast, question.test_cost, question.escape_cost, schedule)
    return WhatIfs(ship=ship, pace=prospect.ready if question.pace else None, cost=cost, unanswered=unanswered)


def _testing_before_shipping(question: Question, schedule: Schedule) -> float:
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


def _ship(forecast: Forecast, question: Question, schedule: Schedule, prospect: Prospect) -> ShipWhatIf:
    history = forecast.history
    testing = _testing_before_shipping(question, schedule)
    moment = schedule.moment(testing)
    horizon = question.horizon or default_horizon(history)
    before, after = Estimate.of(forecast.new_defects(testing)), Estimate.of(forecast.new_defects(horizon, testing))
    backlog = None
    if history.fix_times is not None and schedule.evidence.open_defects is None:
        paths = forecast.paths(np.unique(np.linspace(0, testing / schedule.speed, _BACKLOG_STEPS)), schedule.speed)
        assert paths.open is not None
        backlog = Estimate.between(*np.quantile(paths.open[:, -1], INTERVAL, method="inverted_cdf"))
    if moment.date is None:
        shipping = f"after {wording.amount(wording.exact(testing), f'more {history.unit}')}"
    else:
        shipping = f"on {wording.day(moment.date)}"
    return ShipWhatIf(
        sentence=(
            f"If you ship {shipping}, the defects found before then will number {wording.about(before)}, "
            + (f"those open on the day {wording.about(backlog)}, " if backlog else "")
            + f"and new ones in the {wording.amount(wording.exact(horizon), history.unit)} after it "
            f"{wording.about(after)}."
        ),
        when=moment,
        probability_ready=None if prospect.chances is None else np.interp(testing, schedule.waits, prospect.chances),
        found_before=before,
        open_defects=backlog,
        new_defects=after,
        residual_defects=Estimate.of(forecast.residual_defects(testing)),
        failure_intensity=Estimate.of(forecast.failure_intensity(testing)),
    )


def _cheapest(forecast: Forecast, test_cost: float, escape_cost: float, schedule: Schedule) -> CostWhatIf:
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
