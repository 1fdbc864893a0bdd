from datetime import date

import pytest

from srgm import History
from srgm.release import Evidence, Question, assess, wording
from srgm.release.ready import without_past_dates
from tests.support.releases import decaying, policy_of, steady_log, tracked

TARGET = policy_of({"kind": "failure-intensity", "at_most": 1.0})
UNDER_WAY = Evidence(tracked(600, 50, 80))


def asked(evidence=UNDER_WAY, **question):
    return assess(evidence, TARGET, Question(**question))


def test_what_ifs_leave_the_verdict_and_ready_date_alone():
    plain, curious = asked().readiness, asked(horizon=3, pace=2, ship_in=9, test_cost=1, escape_cost=2).readiness
    assert curious.model_copy(update={"what_if": plain.what_if}) == plain


def test_shipping_later_leaves_fewer_defects_and_agrees_with_the_forecast():
    # The history ends on 22 March.
    assessment = asked(ship_date=date(2025, 4, 21))
    soon, late = assessment.readiness.what_if.ship, asked(ship_in=120).readiness.what_if.ship
    assert soon.when.testing == 30
    assert soon.found_before == assessment.forecast.new_defects
    assert late.new_defects.median < soon.new_defects.median < soon.found_before.median
    assert late.probability_ready > soon.probability_ready


@pytest.mark.parametrize(
    ("evidence", "cure"),
    [
        (UNDER_WAY, "Give a later one"),
        (Evidence(steady_log()), "no dates"),
        (Evidence(steady_log(), as_of=UNDER_WAY.end_date), "needs a pace"),
        (Evidence(History.from_times([1, 2])), "too little data"),
    ],
)
def test_a_ship_date_that_cannot_be_used_says_why_and_keeps_the_verdict(evidence, cure):
    answers = asked(evidence, ship_date=date(2025, 1, 5)).readiness.what_if
    assert answers.ship is None
    assert cure in answers.unanswered[0]


def test_twice_the_pace_halves_the_wait_for_a_rate():
    readiness = asked(pace=2).readiness
    assert readiness.what_if.pace.expected.days == pytest.approx(readiness.ready.expected.days / 2, rel=0.15)


def test_the_cheapest_date_is_where_a_days_finds_just_pay_for_the_day():
    # With a rate of 60 exp(-t / 50), finds fall to 4 a day at t = 50 ln 15 = 135, which is 35 after the end.
    evidence = Evidence(History.from_times(decaying(3000, 50, 100), 100))
    cost = asked(evidence, test_cost=4000, escape_cost=1000).readiness.what_if.cost
    assert 20 < cost.when.testing < 70
    assert cost.saving > 0


def test_dear_testing_means_ship_now_and_free_testing_never_ends():
    assert asked(test_cost=1000, escape_cost=1).readiness.what_if.cost.when.testing == 0
    assert asked(Evidence(steady_log()), test_cost=1, escape_cost=1e6).readiness.what_if.cost.when is None


def test_no_chance_of_a_go_is_given_past_a_failed_criterion_that_cannot_be_forecast():
    evidence = Evidence(History.from_times(decaying(600, 50, 80), 80), open_defects={"low": 3})
    policy = policy_of({"kind": "open-defects", "at_most": 0}, {"kind": "failure-intensity", "at_most": 1.0})
    assessment = assess(evidence, policy, Question(ship_in=300))
    assert assessment.readiness.what_if.ship.probability_ready is None
    assert (assessment.series.ready_by, assessment.readiness.ready.left_out) == ([], ["Open defects"])


def test_no_ready_or_cheapest_date_is_offered_in_the_past():
    readiness = asked(pace=2, test_cost=1, escape_cost=1).readiness
    assert without_past_dates(readiness, readiness.end_date.date()) == readiness
    for today in (readiness.ready.expected.date.date(), date(2030, 1, 1)):
        seen = without_past_dates(readiness, today)
        moments = [seen.ready.early, seen.ready.expected, seen.what_if.pace.expected, seen.what_if.cost.when]
        assert all(each.date is None or each.date.date() >= today for each in moments)
        assert wording.day(readiness.ready.early.date) not in seen.ready.sentence
    assert "bring the data up to date" in seen.ready.sentence and "up to date" in seen.what_if.cost.sentence
