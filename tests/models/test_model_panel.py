import numpy as np
import pytest
from pytest import approx

from srgm import History
from srgm.design import Design, evaluate, read_design
from srgm.examples import DIRECTORY
from srgm.release.model_panel import named_models
from tests.models import reference
from tests.support import NTDS_GAPS

NTDS = History.from_gaps(NTDS_GAPS, unit="days")


def panel(history, design=None):
    return {row.name: row for row in named_models(history, design, 50)}


def test_ntds_fills_the_three_fitted_rows_and_the_others_say_what_they_need():
    rows = panel(NTDS)
    assert [row.status for row in rows.values()] == ["ok"] * 3 + ["not-applicable"] * 2
    first = rows["jelinski-moranda"]
    assert (first.residual_defects, first.mtbf) == approx((5.216, 27.99), abs=0.005)
    assert first.parameters[0].low < first.parameters[0].estimate == approx(31.2159, abs=1e-3)
    assert (first.curve[-1].time, first.curve[-1].value) == approx((300, 27.513), abs=0.01)
    assert first.backtest.cases
    assert "needs a design" in rows["halstead"].reason


@pytest.mark.parametrize("form", ["whole days", "counts"])
def test_discrete_growth_has_figures_on_tracker_data(form):
    exact = reference.simulate("discrete-growth", 1)
    days = History.from_times(np.floor(exact.times), 100, "calendar")
    row = panel(days if form == "whole days" else reference.counted(exact, 100))["discrete-growth"]
    assert row.mtbf == approx(0.0004 * (exact.failures + 1), rel=0.15)
    assert row.curve and row.backtest.cases


@pytest.mark.parametrize(("unit", "hours"), [("hours", 1), ("seconds", 1 / 3600), ("runs", None)])
def test_a_design_alone_fills_its_two_rows_in_the_historys_unit(unit, hours):
    design = evaluate(read_design(DIRECTORY / "design-template.toml"))
    rows = panel(History.from_times([], 0, unit=unit), design)
    assert [row.status for row in rows.values()] == ["too-few-data"] * 3 + ["ok"] * 2
    assert rows["halstead"].residual_defects == approx(design.defects.initial)
    assert rows["congruent-set"].residual_defects == design.defects.after_integration
    assert rows["congruent-set"].mtbf == (hours and approx(design.mtbf / hours))


def test_finding_more_than_halstead_expected_does_not_leave_none():
    small, large = (evaluate(Design(modules=[{"name": "m", "volume": volume}])) for volume in (30_000, 300_000))
    assert panel(NTDS, large)["halstead"].residual_defects == approx(74)
    rows = panel(NTDS, small)
    assert (rows["halstead"].status, rows["halstead"].residual_defects) == ("boundary", None)
    assert rows["congruent-set"].status == "not-applicable"


def test_discrete_growth_warns_when_there_is_no_growth():
    row = panel(History.from_gaps(np.geomspace(30, 0.5, 40)))["discrete-growth"]
    assert (row.status, "may be far too long" in row.reason) == ("boundary", True)
