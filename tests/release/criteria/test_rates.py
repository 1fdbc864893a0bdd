import math

import pytest

from tests.support.releases import steady_log, tracked, verdict_on


@pytest.mark.parametrize(("rate", "verdict"), [(4.0, "go"), (0.9, "no-go")])
def test_a_known_rate_is_judged_alike_in_all_three_forms(rate, verdict):
    for criterion in (
        {"kind": "failure-intensity", "at_most": rate},
        {"kind": "mtbf", "at_least": 1 / rate},
        {"kind": "mission-reliability", "mission": 2, "at_least": math.exp(-2 * rate)},
    ):
        assert verdict_on(steady_log(), criterion).verdict == verdict


def test_intensity_and_mtbf_give_one_probability():
    criteria = {"kind": "failure-intensity", "at_most": 1.25}, {"kind": "mtbf", "at_least": 0.8}
    intensity, mtbf = verdict_on(steady_log(), *criteria).criteria
    assert 0.5 < intensity.probability < 1
    assert mtbf.probability == pytest.approx(intensity.probability)
    assert mtbf.bound == pytest.approx(1 / intensity.bound, rel=0.01)


@pytest.mark.parametrize(
    ("history", "unit", "status"),
    [
        (steady_log("hours"), "Hour", "met"),
        (steady_log(), None, "met"),
        (tracked(), None, "met"),
        (steady_log("hours"), None, "unknown"),
        (steady_log("seconds"), "hours", "not-met"),
        (steady_log("hours"), "days", "unknown"),
        (steady_log("CPU seconds"), "hours", "unknown"),
        (steady_log(), "hours", "unknown"),
        (tracked(), "hours", "unknown"),
    ],
)
def test_a_limit_is_never_read_in_another_unit(history, unit, status):
    criteria = {"kind": "mtbf", "at_least": 0.01}, {"kind": "new-defects", "at_most": 1000, "horizon": 5}
    results = verdict_on(history, *(criterion | {"unit": unit} for criterion in criteria)).criteria
    assert [result.status for result in results] == [status, status]


@pytest.mark.parametrize(
    "criterion",
    [
        {"kind": "mtbf", "at_least": 0.5},
        {"kind": "failure-intensity", "at_most": 2},
        {"kind": "mission-reliability", "mission": 0.1, "at_least": 0.8},
        {"kind": "new-defects", "at_most": 12, "horizon": 5},
        {"kind": "residual-defects", "at_most": 12, "life": 5},
        {"kind": "demonstration", "start": 20, "good": 1, "bad": 0.5},
    ],
    ids=lambda criterion: criterion["kind"],
)
def test_a_limit_in_hours_is_judged_alike_on_a_log_in_seconds(criterion):
    hours = steady_log("hours")
    plain, converted = (
        verdict_on(log, criterion | {"unit": "hours"}).criteria[0] for log in (hours, hours.in_unit("seconds"))
    )
    assert plain.status == "met"
    assert (converted.status, converted.name, converted.limit) == (plain.status, plain.name, plain.limit)
    assert [converted.value, converted.bound or 0] == pytest.approx([plain.value, plain.bound or 0], rel=0.02)
