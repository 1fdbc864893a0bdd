import math

import numpy as np
import pytest

from srgm import History
from srgm.release import Evidence, assess
from srgm.severity import SEVERITIES
from tests.support.products import release_evidence
from tests.support.releases import START

FIGURES = ("low", "median", "high")


def figures(evidence):
    summary = assess(evidence, details=False).forecast
    estimates = [summary.new_defects, summary.residual_defects, summary.residual_defects.within_life, summary.escapes]
    values = [getattr(estimate, name) for estimate in estimates if estimate for name in FIGURES]
    return np.array([math.inf if value is None else value for value in values])


@pytest.mark.parametrize("seed", range(6))
def test_a_part_never_exceeds_the_whole(seed):
    # The whole dies out while its severe defects come late: fitted alone, they would be forecast to go on.
    rng = np.random.default_rng(seed)
    times = np.sort(rng.exponential(rng.uniform(15, 60), rng.integers(30, 400)))
    times = times[times < 100]
    ranks = np.minimum(rng.poisson(0.2 + 3 * (times / 100) ** rng.uniform(0.5, 3)), 3)

    def history(kept):
        severities = [SEVERITIES[rank] for rank in ranks[kept]]
        return History.from_times(times[kept], 100, "calendar", start=START, severities=severities)

    whole = history(ranks >= 0)
    wider = everything = figures(Evidence(whole))
    for severity in SEVERITIES[1:]:
        part = figures(Evidence(whole.at_least(severity), min_severity=severity).as_part_of(whole))
        assert (part <= wider).all()
        wider = part
    component = history(rng.random(len(times)) < times / 100)
    assert (figures(Evidence(component).as_part_of(whole)) <= everything).all()


def test_the_severe_part_of_a_dated_release_stays_under_the_whole():
    whole = release_evidence()
    part = Evidence(whole.history.at_least("critical"), min_severity="critical", product=whole.product)
    severe, everything = figures(part.as_part_of(whole.history)), figures(whole)
    assert (severe <= everything).all() and severe[-2] < everything[-2] / 3


def test_a_log_on_its_own_clock_is_no_part_of_another():
    own, other = History.from_times([1, 2], 5, unit="hours"), History.from_times([1, 2, 3], 9, unit="hours")
    assert Evidence(own).as_part_of(other).whole is None
