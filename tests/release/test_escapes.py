from dataclasses import replace
from datetime import timedelta

import pytest

from srgm import InputError
from srgm.release import Assessment, Evidence, Policy, ProductHistory, Question, add_details, assess
from srgm.release.versions import DeclaredRelease
from tests.support.products import LAST_SHIP, product_defects, release_evidence, ship_days
from tests.support.releases import policy_of, steady_log, tracked, verdict_on


def escapes(**keys):
    return {"kind": "escapes", **keys}


def test_the_default_limit_is_half_again_the_last_three_releases_plus_five():
    assessment = assess(release_evidence())
    result, shown = assessment.readiness.criteria[1], assessment.forecast.escapes
    assert (result.kind, result.limit, result.confidence) == ("escapes", 1.5 * 30 + 5, 0.9)
    assert assessment.readiness.default_policy
    assert (shown.days, shown.usual, shown.limit, shown.shipped, shown.so_far) == (90, 30, 50, False, 0)
    assert [(each.release, each.escapes) for each in shown.earlier] == [(f"2.{n}", 30) for n in range(5)]
    assert shown.low < 30 < shown.high and shown.median == result.value
    assert shown.track_record and all(case.observed == 30 for case in shown.track_record)
    assert Assessment.model_validate_json(assessment.model_dump_json()) == assessment


def test_a_quiet_release_gets_go_and_a_troubled_one_does_not():
    quiet, troubled = (assess(release_evidence(own_before=n), details=False).readiness for n in (25, 400))
    assert (quiet.verdict, troubled.verdict) == ("go", "no-go")
    assert not any("less activity" in note for note in quiet.notes)


def test_earlier_releases_are_evidence_but_low_activity_is_named():
    readiness = assess(release_evidence(own_before=2), details=False).readiness
    assert (readiness.verdict, readiness.withheld) == ("go", [])
    assert (
        "far less activity" in readiness.notes[0] and "2 defects in the last 90 days, against 40" in readiness.notes[0]
    )


def test_earlier_releases_that_no_defect_names_are_no_evidence():
    readiness = assess(release_evidence(spelt="Sprint {} work"), details=False).readiness
    assert readiness.verdict == "insufficient-evidence"


def test_a_tracker_where_few_defects_name_a_release_earns_no_go_on_escapes():
    evidence = release_evidence(own_before=25)
    unnamed = [each._replace(releases=()) for each in evidence.product.defects] * 12
    product = replace(evidence.product, defects=[*evidence.product.defects, *unnamed])
    readiness = verdict_on(replace(evidence, product=product), escapes(at_most=10_000))
    assert (readiness.verdict, readiness.reason.code) == ("insufficient-evidence", "few-name-releases")


def test_patch_versions_that_the_release_does_not_include_withhold_go():
    evidence = release_evidence(own_before=0, own_after=0)
    stray = [each._replace(releases=("2.5.0",)) for each in product_defects() if each.releases == ("2.5",)]
    declared = [DeclaredRelease(name, day) for name, day in ship_days().items()]
    product = ProductHistory.gathered("2.5", declared, [*evidence.product.defects, *stray], evidence.end_date)
    readiness = assess(replace(evidence, product=product), details=False).readiness
    assert (readiness.verdict, readiness.doubts[0].code) == ("insufficient-evidence", "versions-not-included")


def test_earlier_releases_whose_versions_are_not_included_withhold_go():
    evidence = release_evidence(own_before=25)
    patched = [
        d if d.releases == ("2.5",) else d._replace(releases=(f"{d.releases[0]}.0",)) for d in evidence.product.defects
    ]
    readiness = verdict_on(replace(evidence, product=replace(evidence.product, defects=patched)), escapes(at_most=999))
    assert (readiness.verdict, readiness.reason.values["versions"]) == ("insufficient-evidence", "2.4.0")


def test_a_first_release_and_a_stored_policy_keep_the_criteria_they_had():
    first = release_evidence(dates={"2.5": LAST_SHIP.date()})
    stored = Policy.of(Policy().model_dump(mode="json"))
    for evidence, policy in ((first, Policy()), (release_evidence(), stored)):
        assert policy.applied_to(evidence).criteria[1].kind == "open-and-new-defects"
    only_silence = Policy.of(Policy.of({"max_silence_days": 30}).as_stored())
    assert only_silence.applied_to(release_evidence()).criteria[1].kind == "escapes"


def test_each_limit_counts_its_own_severity_and_the_lower_of_two_holds():
    criteria = escapes(at_most=15, min_severity="critical"), escapes(at_most=15), escapes(at_most=99, times_usual=0.5)
    critical, everything, both = verdict_on(release_evidence(), *criteria).criteria
    assert (critical.status, everything.status, both.limit) == ("met", "not-met", 15)
    assert critical.name == "Critical escapes in the first 90 days" and critical.value < everything.value


@pytest.mark.parametrize(
    ("evidence", "criterion", "code"),
    [
        (Evidence(tracked()), escapes(at_most=999), "no-ship-date"),
        (release_evidence(dates={"2.5": LAST_SHIP.date()}), escapes(times_usual=99), "no-earlier-release"),
        (
            Evidence(tracked(graded=False)),
            {"kind": "new-defects", "at_most": 9, "min_severity": "high"},
            "no-severities",
        ),
    ],
)
def test_a_limit_that_cannot_be_judged_is_unknown_and_says_why(evidence, criterion, code):
    readiness = verdict_on(evidence, criterion)
    assert (readiness.verdict, readiness.reason.code) == ("insufficient-evidence", code)


@pytest.mark.parametrize("keys", [{}, {"at_most": 3, "plus": 2}, {"times_usual": 0}, {"at_most": 3, "days": 0}])
def test_an_escapes_criterion_needs_a_sound_limit(keys):
    with pytest.raises(InputError):
        policy_of(escapes(**keys))


def test_after_shipping_what_has_come_counts_and_is_held_against_the_ship_days_forecast():
    assessment = assess(release_evidence(age=45, own_after=300), details=False)
    shown, came = assessment.forecast.escapes, 152
    assert (shown.shipped, shown.so_far, shown.total.median) == (True, came, came + shown.median)
    assert (shown.since_shipping.days, shown.since_shipping.observed, shown.since_shipping.outcome) == (
        45,
        came,
        "above",
    )
    assert shown.on_ship_day.median == assess(release_evidence(), details=False).forecast.escapes.median
    assert assessment.readiness.reason.code == "too-many-escaped"
    overlay = assessment.series.releases
    assert overlay.current.found[-1].value == overlay.forecast[0].median == came
    assert [curve.found[-1].value for curve in overlay.earlier] == [30] * 5


@pytest.mark.parametrize(
    ("evidence", "question", "period"),
    [
        (release_evidence(), {}, "the first year after shipping"),
        (release_evidence(own_before=0), {"life": 730}, "the first 2 years after shipping"),
        (release_evidence(age=400), {}, "the next year"),
        (Evidence(tracked(600, 500, 100)), {}, "the next year"),
        (Evidence(steady_log("hours")), {}, "the next 100 hours"),
    ],
)
def test_residual_defects_have_a_finite_range_within_a_named_life(evidence, question, period):
    residual = assess(evidence, question=Question(**question), details=False).forecast.residual_defects
    assert residual.within_life.period == period
    assert residual.within_life.low <= residual.within_life.median <= residual.within_life.high
    assert residual.high is None or residual.high >= residual.within_life.high


def test_a_steady_log_meets_a_residual_limit_only_within_a_life():
    limit = {"kind": "residual-defects", "at_most": 40}
    # One failure comes in each unit of time, for ever.
    assert verdict_on(steady_log(), limit).verdict == "no-go"
    assert verdict_on(steady_log(), limit | {"life": 10}).verdict == "go"
    assert verdict_on(steady_log(), limit, life=10).verdict == "go"
    assert verdict_on(steady_log(), limit | {"life": 100}, life=10).verdict == "no-go"


def test_shipping_on_another_day_uses_the_release_forecast_and_owns_its_limits():
    evidence, day = release_evidence(age=-20), LAST_SHIP.date() + timedelta(days=30)
    ship = assess(evidence, question=Question(ship_date=day), details=False).readiness.what_if.ship
    moved = release_evidence(age=-20, dates=ship_days() | {"2.5": day})
    assert ship.escapes.median == assess(moved, details=False).forecast.escapes.median
    assert "cannot show" in ship.caveat


def test_looking_back_hides_later_defects_and_other_releases_ship_dates():
    declared = [DeclaredRelease(name, day) for name, day in ship_days().items()]
    until = LAST_SHIP - timedelta(days=250)
    product = ProductHistory.gathered("2.3", declared, product_defects(), until, looks_back=True)
    assert sorted(product.ship_dates) == ["2.0", "2.1", "2.2", "2.3"]
    assert max(each.found_at for each in product.defects) <= until


def test_details_added_later_give_the_whole_assessment():
    evidence = release_evidence()
    brief = assess(evidence, details=False)
    assert (brief.forecast.backtest, brief.forecast.named_models, brief.forecast.escapes.track_record) == (None, [], [])
    assert add_details(brief, evidence) == assess(evidence)
