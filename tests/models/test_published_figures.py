"""Fits of NTDS (Jelinski and Moranda, 1972) and of Musa's data, against figures computed elsewhere."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import gamma

from srgm import History, fit
from srgm.models import laplace_trend
from srgm.models.registry import FINITE
from tests.support import NTDS_GAPS


def history_of(stream):
    if "times" in stream:
        return History.from_times(stream["times"], stream["end"])
    return History.from_counts(stream["ends"], stream["counts"])


@pytest.mark.parametrize(
    ("name", "params", "log_likelihood"),
    [
        ("jelinski-moranda", {"N": 31.2159, "phi": 0.00684937}, -81.8958),
        ("shooman", {"N": 31.2159, "C": 0.00684937}, -81.8958),
        ("geometric", {"D": 0.201611, "k": 0.954811}, -82.6655),
        ("goel-okumoto", {"a": 33.9935, "b": 0.00579016}, -82.6902),
        ("musa-basic", {"N": 33.9935, "MTTF_0": 1 / (33.9935 * 0.00579016), "C": 1}, -82.6902),
        ("delayed-s", {"a": 27.4915, "b": 0.0185792}, -80.9180),
        ("musa-okumoto", {"a": 23.3974, "b": 0.00815244}, -83.0874),
        ("power-law", {"a": 0.256448, "b": 0.836541}, None),
        ("constant-rate", {"a": 0.104}, 26 * np.log(0.104) - 26),
        ("discrete-growth", {"mu": 1.26757}, None),
    ],
)
def test_ntds_fit_matches_the_known_optimum(ntds, name, params, log_likelihood):
    result = fit(ntds, name)
    assert (result.status, result.reason) == ("ok", None)
    assert result.params == approx(params, rel=5e-6)
    if log_likelihood is not None:
        assert result.log_likelihood == approx(log_likelihood, abs=6e-5)


def test_criteria_count_the_estimated_parameters_only(ntds):
    result = fit(ntds, "musa-basic")
    assert result.aic == approx(2 * 82.6902 + 4, abs=1e-3)
    assert result.bic == approx(2 * 82.6902 + 2 * np.log(26), abs=1e-3)


def test_schick_wolverton_ends_at_all_found_and_does_not_call_that_a_total(ntds):
    result = fit(ntds, "schick-wolverton")
    assert result.status == "boundary"
    assert result.params == approx({"N": 26, "phi": 0.00111468}, rel=5e-6)
    assert result.total is None
    assert "does not mean that no defects are left" in result.reason


def test_discrete_growth_reports_the_textbook_estimate_beside_its_own(ntds):
    details = fit(ntds, "discrete-growth").details
    assert details["increment_mean"] == approx(0.03846, abs=5e-6)
    assert details["increment_variance"] == approx(np.diff([0, *NTDS_GAPS]).var(ddof=1))


def test_quiet_time_lengthens_the_discrete_growth_step(ntds):
    assert fit(ntds.until(304), "discrete-growth").params["mu"] == approx(1.26757 + 54 / 27 / 26, rel=5e-6)


def test_test_compression_stretches_musas_initial_mttf(ntds):
    params = fit(ntds, "musa-basic", compression=12).params
    assert params == approx({"N": 33.9935, "MTTF_0": 12 / (33.9935 * 0.00579016), "C": 12}, rel=5e-6)


def test_sukert_weibull_matches_the_moments_of_the_gaps(ntds):
    params, gaps = fit(ntds, "sukert-weibull").params, np.array(NTDS_GAPS)
    first = gamma(1 + 1 / params["m"])
    assert gamma(1 + 2 / params["m"]) / first**2 == approx(1 + gaps.var(ddof=1) / gaps.mean() ** 2)
    assert params["lambda"] == approx(first / gaps.mean())


def test_jelinski_moranda_on_sys1_with_and_without_its_quiet_tail(streams):
    whole = history_of(streams["sys1"])
    cut = fit(whole.until(88_682), "jelinski-moranda")
    assert cut.params == approx({"N": 141.903, "phi": 3.49665e-5}, rel=5e-6)
    assert cut.log_likelihood == approx(-973.267, abs=5e-4)
    assert fit(whole, "jelinski-moranda").params["N"] == approx(141.007, abs=5e-4)


def test_laplace_leaves_out_the_failure_that_ends_ntds(ntds):
    assert laplace_trend(ntds) == approx(-2.4470, abs=5e-5)


def test_laplace_on_sys1_uses_its_quiet_tail(streams):
    assert laplace_trend(history_of(streams["sys1"])) == approx(-9.2368, abs=5e-5)


@pytest.mark.parametrize("name", FINITE)
def test_finite_model_is_never_below_pysrat(streams, name):
    gains = {
        key: fit(history_of(stream), name).log_likelihood - stream["pysrat_log_likelihood"][name]
        for key, stream in streams.items()
        if stream["group"] == "test"
    }
    assert len(gains) == 32
    assert {key: gain for key, gain in gains.items() if gain < -0.001} == {}


def test_no_family_fits_a_real_stream_worse_than_a_model_it_contains(streams):
    cut_off = dict.fromkeys(
        ["truncated-normal", "inflection-s", "gompertz", "truncated-extreme-min"], ("goel-okumoto",)
    )
    contained = cut_off | {
        "goel-okumoto": ("constant-rate",),
        "jelinski-moranda": ("constant-rate",),
        "geometric": ("constant-rate",),
        "gamma": ("goel-okumoto", "delayed-s", "power-law"),
        "weibull": ("goel-okumoto", "power-law"),
        "pareto": ("goel-okumoto", "musa-okumoto"),
        "log-normal": ("power-law",),
        "log-logistic": ("power-law",),
        "frechet": ("power-law",),
    }
    for key, stream in streams.items():
        history = history_of(stream).until(stream["cases"][0]["cut"])
        best = {name: fit(history, name).log_likelihood for name in {*contained, *sum(contained.values(), ())}}
        for name, members in contained.items():
            assert best[name] >= max(best[member] for member in members) - 1e-4, (key, name)


def test_jelinski_moranda_predicts_the_mtbf_of_sys1(streams):
    whole = history_of(streams["sys1"])
    assert fit(whole.until(whole.times[-1]), "jelinski-moranda").predict().mtbf == approx(4845, abs=1)
