import subprocess
import sys
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srgm import InputError
from srgm.forecasting import ProductDefects, forecast_release
from srgm.forecasting.escapes.versions import is_higher
from srgm.severity import SEVERITIES

SHIPS = {f"2.{n}": date(2020, 6, 1) + timedelta(days=150 * n) for n in range(8)}
LAST = "2.7"
LEVELS = (0.05, 0.5, 0.95, 0.999)


def simulated(before=60, after=60, seed=0):
    """Releases with about so many defects before and after shipping. Three quarters of the latter come in 90 days."""
    rng, rows = np.random.default_rng(seed), []
    for name, day in SHIPS.items():
        for age in np.r_[-rng.exponential(50, rng.poisson(before)), rng.exponential(65, rng.poisson(after))]:
            found = pd.Timestamp(day, tz=UTC) + pd.Timedelta(days=1 + age)
            severity = SEVERITIES[rng.choice(4, p=[0.2, 0.4, 0.2, 0.2])]
            rows.append((found, severity, [name], ["cart" if rng.random() < 0.25 else "search"]))
    return pd.DataFrame(rows, columns=["found_at", "severity", "releases", "components"])


DEFECTS = simulated()


def outlook(age=0, defects=DEFECTS, release=LAST, ship_dates=SHIPS, **more):
    until = ship_dates[release] + timedelta(days=age)
    return forecast_release(defects, release=release, ship_dates=ship_dates, until=until, **more)


def reported(release, start, end, defects=DEFECTS):
    """Counted by calendar dates, independently of the forecast's own arithmetic."""
    days = defects["found_at"].dt.date.map(lambda day: (day - SHIPS[release]).days)
    return int(((days > start) & (days <= end) & defects["releases"].map(lambda names: release in names)).sum())


def quantiles(distribution):
    return np.array([distribution.quantile(level) for level in LEVELS])


def added(ages, release=LAST):
    found = pd.Timestamp(SHIPS[LAST], tz=UTC) + pd.to_timedelta(np.asarray(ages) + 1, unit="D")
    more = pd.DataFrame({"found_at": found, "severity": "medium", "releases": [[release]] * len(found)})
    return pd.concat([DEFECTS, more])


@pytest.mark.parametrize("age", [-170, -30, 0])
@pytest.mark.parametrize(("before", "after"), [(60, 60), (200, 25), (20, 200)])
def test_a_teams_habit_is_learned_from_its_earlier_releases(before, after, age):
    escapes = outlook(age, simulated(before, after)).escapes(90)
    # The usual curve keeps some weight, so a habit far from it is forecast too close to it.
    assert 0.65 < escapes.median / (0.75 * after) < (2.2 if before > after else 1.5)
    assert escapes.quantile(0.05) < 0.75 * after < escapes.quantile(0.95)


@pytest.mark.parametrize(("ages", "age", "factor"), [((-60, 0), 0, 2), ((0, 30), 30, 4)])
def test_a_surge_of_its_own_defects_raises_the_forecast(ages, age, factor):
    surge = added(np.linspace(*ages, 300, endpoint=False))
    assert outlook(age, surge).escapes(90).median > factor * outlook(age).escapes(90).median


def test_a_bulk_import_on_one_day_counts_for_less_than_a_lasting_surge():
    bulk, lasting = added(np.full(300, -15.5)), added(np.linspace(-31, 0, 300, endpoint=False))
    assert outlook(0, bulk).escapes(90).median < 0.7 * outlook(0, lasting).escapes(90).median


@pytest.mark.parametrize("age", [-40, 0, 25])
def test_nothing_after_until_reaches_the_forecast(age):
    until = SHIPS["2.4"] + timedelta(days=age)
    known = DEFECTS[DEFECTS["found_at"].dt.date <= until]
    dates = {name: day for name, day in SHIPS.items() if day <= until or name == "2.4"}
    then, with_hindsight = outlook(age, known, "2.4", dates), outlook(age, DEFECTS, "2.4")
    for other in (with_hindsight, outlook(60).as_of(until, "2.4")):
        assert np.array_equal(then.paths([-60, 0, 90], "high"), other.paths([-60, 0, 90], "high"))
        assert then.last_escapes() == other.last_escapes()


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(0, 40), st.integers(0, 40), st.integers(-1200, 900), st.booleans())
def test_answers_are_finite_grow_with_the_horizon_and_parts_stay_within_the_whole(seed, before, after, age, named):
    defects = simulated(before, after, seed)
    defects = defects if named else defects.drop(columns="releases")
    whole, cart = outlook(age, defects), outlook(age, defects, component="cart")
    by_horizon = np.array([quantiles(whole.total_escapes(days)) for days in (0, 1, 30, 90, 365, 36_500)])
    assert np.isfinite(by_horizon).all()
    assert (np.diff(by_horizon, axis=0) >= 0).all()
    table = np.array([[quantiles(each.residual_defects(365, s)) for s in SEVERITIES] for each in (whole, cart)])
    assert (np.diff(table, axis=0) <= 0).all()
    assert (np.diff(table, axis=1) <= 0).all()
    paths = np.array([whole.paths([age - 10, age + 30, age + 90], severity) for severity in SEVERITIES])
    assert (np.diff(paths, axis=0) <= 0).all()
    assert (np.diff(paths, axis=2) >= 0).all()


def test_parts_get_their_shares():
    defects = simulated(200, 200)
    whole = outlook(0, defects).escapes(90).mean
    assert outlook(0, defects).escapes(90, "critical").mean / whole == pytest.approx(0.2, abs=0.04)
    assert outlook(0, defects).escapes(90, "high").mean / whole == pytest.approx(0.4, abs=0.05)
    cart, search = (outlook(0, defects, component=name).escapes(90).mean / whole for name in ("cart", "search"))
    assert cart == pytest.approx(0.25, abs=0.05)
    assert cart + search == pytest.approx(1, abs=0.01)


def test_paths_join_the_real_counts_to_the_same_futures_as_escapes():
    result = outlook(20)
    paths = result.paths([-30, 0, 20, 90])
    assert (paths[:, :3] == [0, reported(LAST, -30, 0), reported(LAST, -30, 20)]).all()
    assert np.quantile(paths[:, 3] - paths[:, 2], LEVELS[:3]) == pytest.approx(
        quantiles(result.escapes(90))[:3], rel=0.1, abs=1
    )


def test_after_shipping_escapes_are_those_to_come_and_the_total_adds_those_seen():
    result, seen = outlook(30), reported(LAST, 0, 30)
    assert (quantiles(result.total_escapes(90)) == quantiles(result.escapes(90)) + seen).all()
    assert result.total_escapes(90).cdf(seen - 1) == 0
    assert outlook(100).escapes(90).interval() == (0, 0)
    assert outlook(100).total_escapes(90).interval() == (reported(LAST, 0, 90),) * 2


def test_the_life_runs_from_shipping_and_from_now_once_it_is_over():
    early, old = outlook(-30), outlook(400)
    assert early.residual_defects().mean == pytest.approx(early.new_defects(30).mean + early.escapes(365).mean)
    assert old.residual_defects().mean == old.new_defects(365).mean > 0


def test_the_forecast_does_not_jump_on_the_ship_day():
    medians = np.array([outlook(age).total_escapes(90).median for age in range(-2, 4)])
    assert np.abs(np.diff(np.log(medians))).max() < 0.15


def test_earlier_releases_show_what_they_really_had():
    result = outlook(-100)
    assert result.last_escapes(90) == {name: reported(name, 0, 90) for name in ("2.3", "2.4", "2.5")}
    newest = result.earlier[-1]
    assert (newest.name, newest.age, newest.escapes(90)) == ("2.6", 50, None)
    np.testing.assert_equal(newest.curve([-20, 50, 51]), [0, reported("2.6", -20, 50), np.nan])


def test_a_release_from_before_the_records_is_not_taken_for_one_without_defects():
    result = outlook(release="2.1", ship_dates={"1.0": date(2015, 1, 1), **SHIPS})
    assert list(result.last_escapes()) == ["2.0"]


def test_a_release_without_defects_is_forecast_from_earlier_ones_and_flagged_as_quiet():
    result = outlook(0, DEFECTS[DEFECTS["releases"].map(lambda names: LAST not in names)])
    assert result.escapes(90).quantile(0.95) > 30
    assert result.activity().earlier == tuple(reported(name, -90, 0) for name in ("2.4", "2.5", "2.6"))
    assert result.activity().far_less
    assert not outlook().activity().far_less


def test_a_first_release_is_less_certain_than_a_later_one():
    first, later = (outlook(release=name).escapes(90) for name in ("2.0", LAST))
    assert first.quantile(0.05) < 45 < first.quantile(0.95)
    assert first.quantile(0.95) / first.median > later.quantile(0.95) / later.median
    assert outlook(release="2.0").replay() == ()


def test_without_release_names_all_defects_count():
    steady = pd.DataFrame({"found_at": pd.date_range("2020-01-01", "2024-01-01", freq="12h", tz=UTC)})
    result = outlook(0, steady)
    assert not result.names_releases
    assert result.last_escapes(90) == dict.fromkeys(("2.4", "2.5", "2.6"), 180)
    assert result.escapes(90).median == pytest.approx(180, rel=0.1)


def test_a_release_of_an_older_line_expects_fewer_defects_than_the_next_version():
    def escapes(name):
        return outlook(release=name, ship_dates={**SHIPS, name: SHIPS[LAST] + timedelta(days=20)}).escapes(90).median

    assert escapes("1.9") < escapes("2.8") / 2


@pytest.mark.parametrize(
    ("name", "other", "higher"),
    [("2.10", "2.9", True), ("v1.9", "2.0", False), ("R 12", "r 3", True), ("Juno", "1", None), ("a-2", "b-1", None)],
)
def test_versions_are_ordered_by_their_numbers(name, other, higher):
    assert is_higher(name, other) is higher


def test_another_ship_date_is_the_forecast_with_that_date():
    later, now = SHIPS[LAST] + timedelta(days=45), outlook(-10)
    direct = outlook(-55, ship_dates={**SHIPS, LAST: later})
    assert now.shipping_on(later).escapes(90).mean == direct.escapes(90).mean != now.escapes(90).mean


def test_the_replay_is_each_earlier_releases_forecast_on_its_ship_day():
    cases = outlook().replay(releases=3)
    assert [case.release for case in cases] == ["2.4", "2.5", "2.6"]
    for case in cases:
        assert (case.low, case.high) == outlook(release=case.release).escapes(90).interval()
        assert case.observed == reported(case.release, 0, 90)


def test_plain_lists_give_the_same_answer_as_a_frame_and_need_no_pandas():
    columns = [DEFECTS[name].tolist() for name in DEFECTS]
    expected = outlook().escapes(90, "high").mean
    assert outlook(0, ProductDefects(*columns)).escapes(90, "high").mean == pytest.approx(expected)
    code = (
        "import sys, datetime as d; from srgm.forecasting import ProductDefects, forecast_release;"
        "repr(forecast_release(ProductDefects([d.date(2020, 1, 1)]), release='1', ship_dates={'1': '2020-02-01'}));"
        "sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_until_is_a_whole_day_or_a_moment():
    defects = ProductDefects([datetime(2024, 5, 1, hour, tzinfo=UTC) for hour in (0, 9, 23)])
    for until, seen in ((date(2024, 4, 30), 0), (datetime(2024, 5, 1, 12, tzinfo=UTC), 2), ("2024-05-01", 3)):
        result = forecast_release(defects, release="1", ship_dates={"1": date(2024, 4, 1)}, until=until)
        assert result.record.found(0, 90) == seen


@pytest.mark.parametrize(
    ("defects", "codes"),
    [
        (DEFECTS, []),
        (DEFECTS.iloc[:0], ["no-product-defects"]),
        (DEFECTS[DEFECTS["found_at"] < "2022-10-01"], ["product-silent"]),
        (DEFECTS.assign(releases=[["2.0"]] + [[]] * (len(DEFECTS) - 1)), ["few-name-releases"]),
        (DEFECTS.assign(releases="Shop 2024"), ["release-names-unmatched"]),
    ],
)
def test_data_that_would_make_the_forecast_too_low_are_doubted(defects, codes):
    result = outlook(0, defects)
    assert [doubt.code for doubt in result.doubts] == codes
    assert all(doubt in repr(result) for doubt in result.doubts)


def test_a_misspelt_component_is_doubted():
    assert [doubt.code for doubt in outlook(component="kart").doubts] == ["component-unnamed"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"release": "3.0"}, "no date for the release '3.0'"),
        ({"release": 2.7}, "as text"),
        ({"ship_dates": {LAST: "soon"}}, "Give a date"),
        ({"ship_dates": {LAST: pd.NaT}}, "Give a date"),
        ({"ship_dates": {LAST: date(223, 1, 1)}}, "Check the year"),
        ({"ship_dates": [SHIPS[LAST]]}, "must be a dict"),
        ({"until": 90}, "until is 90"),
        ({"defects": "export.csv"}, "srgm.read_defects"),
        ({"defects": DEFECTS.assign(found_at=1.5)}, "needs dates"),
        ({"defects": DEFECTS.assign(found_at="03/04/2020")}, "found_at of defect 1"),
        ({"defects": DEFECTS.assign(severity="Blocker")}, "severity is 'Blocker'"),
        ({"defects": DEFECTS.assign(releases=2.1)}, "names as text"),
    ],
)
def test_bad_input_names_the_cure(changes, message):
    with pytest.raises(InputError, match=message):
        forecast_release(**{"defects": DEFECTS, "release": LAST, "ship_dates": SHIPS, "until": SHIPS[LAST], **changes})


@pytest.mark.parametrize("arguments", [(-1,), (float("nan"),), (1e9,), ("90",), (90, "blocker")])
def test_bad_questions_are_refused(arguments):
    with pytest.raises(InputError):
        outlook().escapes(*arguments)


def test_it_shows_as_a_table_with_names_as_text():
    result = outlook(release="<b>", ship_dates={**SHIPS, "<b>": date(2023, 9, 1)})
    escapes = result.escapes(90)
    assert list(result.to_frame().iloc[0]) == [escapes.quantile(level) for level in LEVELS[:3]]
    assert "Release &lt;b&gt;" in result._repr_html_()
    assert escapes.to_frame().loc[0.5, "value"] == escapes.median
