import math

import numpy as np
import pytest

import srgm
from srgm import History, InputError
from srgm.models import MODELS, compare
from tests.models import reference
from tests.support import NTDS_GAPS

NTDS = History.from_gaps(NTDS_GAPS, unit="days")


def test_jelinski_moranda_on_ntds():
    left, phi = 5.2159, 0.00684937
    predicted = srgm.fit(NTDS, "jelinski-moranda").predict()
    assert (round(predicted.residual_defects, 3), round(predicted.mtbf, 2)) == (5.216, 27.99)
    assert predicted.mission_reliability(10) == pytest.approx(math.exp(-10 * phi * left), rel=1e-4)
    assert predicted.expected_failures(100) == pytest.approx(left * (1 - math.exp(-100 * phi)), rel=1e-4)
    gaps = [1 / (phi * (left - i)) for i in range(6)]
    assert predicted.next_failure_times(7) == pytest.approx([*np.cumsum(gaps), math.inf], rel=1e-3)
    assert predicted.time_to_mtbf(100) == pytest.approx(math.log(100 * phi * left) / phi, rel=1e-4)
    assert predicted.time_to_intensity(1) == 0


def test_discrete_growth_on_ntds():
    predicted = srgm.fit(NTDS, "discrete-growth").predict()
    assert predicted.residual_defects is None
    assert predicted.next_failure_times(2) == pytest.approx([27 * 1.26757, 55 * 1.26757], rel=1e-5)


def test_shooman_counts_what_is_not_corrected():
    stages = History.from_counts([100, 300], [20, 10])
    predicted = srgm.fit(stages, "shooman", instructions=10_000, corrected=[10, 40]).predict()
    assert (predicted.residual_defects, predicted.failure_intensity) == pytest.approx((10, 0.05), rel=1e-4)
    fixes = np.where(np.arange(26) < 23, NTDS.times, np.inf)
    fit = srgm.fit(History.from_times(NTDS.times, fix_times=fixes), "shooman")
    assert fit.predict().residual_defects == pytest.approx(fit.params["N"] - 23)


@pytest.mark.parametrize("name", [*reference.DISTRIBUTIONS, *reference.OTHER_CURVES])
def test_a_curve_predicts_by_its_textbook_formula(name):
    fit = srgm.fit(reference.simulate(name, 1), name)
    mean, rate, inverse = reference.curve(name, fit.params)
    predicted, end = fit.predict(), reference.END
    assert predicted.failure_intensity == pytest.approx(rate(end))
    assert predicted.expected_failures([0, 30]) == pytest.approx([0, mean(end + 30) - mean(end)])
    assert predicted.mission_reliability(0.5) == pytest.approx(math.exp(mean(end) - mean(end + 0.5)))
    assert predicted.next_failure_times(2)[1] == pytest.approx(inverse(mean(end) + 2) - end)
    assert predicted.residual_defects == (fit.total and pytest.approx(fit.total - mean(end)))


@pytest.mark.parametrize("name", [*reference.HAZARDS, "sukert-weibull"])
def test_a_counting_model_predicts_what_its_simulated_process_does(name):
    history = reference.simulate(name, 1).until(50)
    fit = srgm.fit(history, name)
    predicted = fit.predict()
    # No failure in a mission is what the likelihood gives to a longer quiet tail.
    before, after = (reference.log_likelihood(name, fit.params, each) for each in (history, history.until(50.1)))
    assert predicted.mission_reliability(0.1) == pytest.approx(math.exp(after - before))
    runs = [reference.simulate(name, seed, fit.params) for seed in range(10)]
    later = np.mean([run.failures - run.until(50).failures for run in runs])
    assert predicted.expected_failures(50) == pytest.approx(later, rel=0.08)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "sukert-weibull"])
def test_every_model_predicts_from_counts(name):
    predicted = srgm.fit(reference.counted(reference.simulate("weibull", 2), 20), name).predict()
    assert predicted.expected_failures(1e-3) == pytest.approx(1e-3 * predicted.failure_intensity, rel=1e-3)


def test_covariates_predict_the_defects_not_yet_found():
    counts, effort = [9, 14, 6, 9, 3, 5, 1, 2], [1, 2, 1, 2, 1, 2, 1, 2]
    history = History.from_counts(range(1, 9), counts, effort={"hours": effort})
    fit = srgm.fit(history, "goel-okumoto", covariates=["hours"])
    assert fit.predict().residual_defects == pytest.approx(fit.total - 49, rel=1e-4)


def test_all_found_is_not_a_prediction_of_no_failures():
    predicted = srgm.fit(NTDS, "schick-wolverton").predict()
    assert (predicted.residual_defects, predicted.failure_intensity, predicted.mtbf) == (None, None, None)
    with pytest.raises(InputError, match="does not mean that no defects are left"):
        predicted.mission_reliability(10)


def test_without_growth_the_rate_holds_and_no_target_is_reached():
    predicted = srgm.fit(History.from_gaps(np.linspace(3, 1, 20)), "jelinski-moranda").predict()
    assert (predicted.residual_defects, predicted.mtbf) == (None, pytest.approx(2))
    assert predicted.time_to_mtbf(10) == math.inf


def test_bad_questions_are_refused():
    with pytest.raises(InputError, match="no fit to predict from"):
        srgm.fit(History.from_gaps([1]), "jelinski-moranda").predict()
    predicted = srgm.fit(NTDS, "geometric").predict()
    for method in ("expected_failures", "mission_reliability", "next_failure_times", "time_to_mtbf"):
        for bad in (-1, math.nan, "soon"):
            with pytest.raises(InputError):
                getattr(predicted, method)(bad)


def test_results_become_frames_and_show_in_a_notebook():
    history = History.from_times(NTDS.times, unit="<days>")
    fit, comparison = srgm.fit(history, "jelinski-moranda"), compare(history, models=["jelinski-moranda", "lipow"])
    assert comparison.to_frame().set_index("model").mtbf["jelinski-moranda"] == pytest.approx(27.99, abs=0.01)
    assert fit.predict().to_frame([0, 10]).mission_reliability.tolist() == pytest.approx([1, 0.6996], abs=1e-4)
    for result, figure in ((history, "26"), (fit, "31.2"), (fit.predict(), "27.99"), (comparison, "26")):
        assert figure in repr(result)
        assert figure in result._repr_html_()
        assert "<days>" not in result._repr_html_()


@pytest.mark.parametrize("periods", [3, 10, 100])
def test_discrete_growth_on_counts_agrees_with_exact_times(periods):
    exact = reference.simulate("discrete-growth", 1)
    counted = srgm.fit(reference.counted(exact, periods), "discrete-growth")
    assert counted.predict().mtbf == pytest.approx(srgm.fit(exact, "discrete-growth").predict().mtbf, rel=0.05)
