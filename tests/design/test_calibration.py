import math

import pytest

from srgm.design import Design, calibrate, evaluate


def sized(volume, **fields):
    return Design(modules=[{"name": "all", "volume": volume}], **fields)


def test_volume_per_defect_is_all_volume_over_all_defects():
    calibration = calibrate({"1.0": (sized(90_000), 10), "1.1": (sized(30_000), 2)})
    assert calibration.volume_per_defect == pytest.approx(120_000 / 12)
    assert (calibration.releases, calibration.observed_defects) == (["1.0", "1.1"], 12)
    # A release of the usual size gets the usual number of defects; both are geometric means.
    usual = evaluate(sized(math.sqrt(90_000 * 30_000)), calibration=calibration)
    assert usual.defects.initial == pytest.approx(math.sqrt(10 * 2))


def estimate_after(releases, volume):
    calibration = calibrate({str(i): (sized(size), found) for i, (size, found) in enumerate(releases)})
    return evaluate(sized(volume), calibration=calibration).defects.initial


VOLUMES = [1e5, 1e6, 3e4, 3e6, 2e5, 6e5]


def test_volume_hardly_counts_where_defects_have_not_followed_it():
    assert estimate_after([(volume, 40) for volume in VOLUMES], 7e6) == pytest.approx(40, rel=0.15)


def test_volume_counts_where_defects_have_followed_it():
    assert estimate_after([(volume, round(volume / 1e4)) for volume in VOLUMES], 7e6) == pytest.approx(700, rel=0.3)


def test_the_level_is_that_of_the_last_three_releases():
    assert estimate_after([(1e5, found) for found in (500, 400, 10, 20, 40)], 1e5) == pytest.approx(20)


def test_a_past_design_is_judged_by_its_volume_whatever_constant_it_used():
    assert calibrate({"1.0": (sized(60_000, volume_per_defect=50), 10)}).volume_per_defect == pytest.approx(6_000)


def test_stated_defects_are_neither_rescaled_nor_credited_to_volume():
    design = Design(modules=[{"name": "new", "volume": 30_000}, {"name": "old", "defects": 7}])
    calibration = calibrate({"1.0": (design, 27)})
    assert calibration.volume_per_defect == pytest.approx(1_500)
    assert evaluate(design, calibration=calibration).defects.initial == pytest.approx(27)


def test_too_few_defects_and_untracked_releases_teach_nothing():
    assert calibrate({}) is None
    assert calibrate({"1.0": (sized(90_000), 4)}) is None
    assert calibrate({"0.9": (sized(10**7), 0), "1.0": (sized(90_000), 10)}).releases == ["1.0"]


def test_a_stated_volume_per_defect_turns_calibration_off():
    estimate = evaluate(sized(50_000, volume_per_defect=500), calibration=calibrate({"1.0": (sized(90_000), 10)}))
    assert (estimate.defects.initial, estimate.calibration) == (100, None)


def test_the_prior_allows_for_ten_times_off_either_way():
    prior = evaluate(sized(300_000)).prior
    assert prior.low < 10 < prior.median == 100 < 1_000 < prior.high


def test_releases_that_disagree_widen_the_prior_and_those_that_agree_do_not_narrow_it():
    def spread(first, second):
        calibration = calibrate({"1": (sized(90_000), first), "2": (sized(90_000), second)})
        return evaluate(sized(90_000), calibration=calibration).defect_prior().spread

    assert spread(30, 30) == 1.5
    assert spread(10, 300) == pytest.approx(math.log(30) / math.sqrt(2))


def test_the_prior_counts_the_defects_present_when_tracking_starts():
    module = {"name": "m", "defects": 2, "debugging": {"inputs": 5, "series": 1}}
    subsystem = {"name": "s", "modules": ["m"], "integration": {"inputs": 5, "series": 3}, "operations_per_hour": 1}
    medians = [
        evaluate(Design(modules=[module], subsystems=[subsystem], tracking_starts=start)).defect_prior().median
        for start in ("before-debugging", "after-modules", "after-integration")
    ]
    assert medians == pytest.approx([2, 0.9, 0.045])


def test_a_design_without_defects_gives_no_prior():
    assert evaluate(sized(0)).defect_prior() is None
