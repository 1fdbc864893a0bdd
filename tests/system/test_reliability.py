import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from srgm import History, InputError, forecast
from srgm.errors import TooLargeError
from srgm.system import System, system_reliability

BRIDGE = {"parallel": [{"series": list(path)} for path in ("ad", "be", "ace", "bcd")]}


def solve(structure, parts, forecasts=None, **settings):
    parts = {name: part if isinstance(part, dict) else {"reliability": part} for name, part in parts.items()}
    return system_reliability(System.given(structure=structure, parts=parts, **settings), forecasts)


def part(result, name):
    return next(each for each in result.parts if each.name == name)


def cut_sets(result):
    return {"".join(sorted(cut_set.parts)) for cut_set in result.cut_sets}


@pytest.mark.parametrize("p", [0, 0.3, 0.9, 0.999, 1])
def test_the_five_part_bridge(p):
    result = solve(BRIDGE, dict.fromkeys("abcde", p))
    assert result.reliability.estimate == approx(2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5, abs=1e-12)
    assert cut_sets(result) == {"ab", "de", "ace", "bcd"}


def test_a_fault_tree():
    tree = {"or": [{"and": ["E", {"or": ["A", "B"]}]}, {"and": ["C", "D"]}]}
    result = solve(tree, {name: {"failure_probability": 0.25} for name in "ABCDE"})
    assert result.failure_probability == approx(169 / 1024)
    assert (cut_sets(result), result.parts[0].name) == ({"AE", "BE", "CD"}, "E")


def test_copies_of_one_part_add_nothing():
    for gate in ("parallel", "standby"):
        assert solve({gate: ["app", "app"]}, {"app": 0.9}).reliability.estimate == approx(0.9)


def test_a_wide_vote_is_binomial_and_its_cut_sets_are_counted():
    names = [f"p{number}" for number in range(40)]
    result = solve({"at_least": 30, "of": names}, dict.fromkeys(names, 0.8))
    assert result.reliability.estimate == approx(stats.binom.sf(29, 40, 0.8))
    assert (result.cut_set_count, len(result.cut_sets)) == (math.comb(40, 11), 200)


def test_a_long_series_and_a_tiny_risk_keep_their_digits():
    parts = {f"p{number}": {"failure_probability": 1e-20} for number in range(500)}
    assert solve({"series": list(parts)}, parts).failure_probability == approx(5e-18, rel=1e-9, abs=0)


def gates(blocks):
    lists = st.lists(blocks, min_size=1, max_size=4)
    return lists.flatmap(lambda inner: st.integers(1, len(inner)).map(lambda k: {"at_least": k, "of": inner}))


def works(block, failed):
    if isinstance(block, str):
        return block not in failed
    return sum(works(inner, failed) for inner in block["of"]) >= block["at_least"]


def named(block):
    return {block} if isinstance(block, str) else set().union(*map(named, block["of"]))


@given(gates(gates(gates(st.sampled_from("abcdefg")) | st.sampled_from("abcdefg"))))
def test_any_structure_agrees_with_listing_every_state(structure):
    chances = {name: 0.95 - 0.1 * "abcdefg".index(name) for name in sorted(named(structure))}
    states = [set(failed) for size in range(len(chances) + 1) for failed in combinations(chances, size)]
    cuts = [failed for failed in states if not works(structure, failed)]

    def unreliability(p):
        return sum(math.prod(1 - p[name] if name in failed else p[name] for name in p) for failed in cuts)

    result = solve(structure, chances)
    assert result.failure_probability == approx(unreliability(chances))
    assert cut_sets(result) == {"".join(sorted(cut)) for cut in cuts if not any(other < cut for other in cuts)}
    for name in chances:
        perfect, failed = unreliability(chances | {name: 1}), unreliability(chances | {name: 0})
        assert part(result, name).importance == approx(failed - perfect, abs=1e-12)
        assert part(result, name).criticality == approx(1 - perfect / unreliability(chances), abs=1e-12)


def test_standby_follows_the_textbook_forms():
    alike = solve({"standby": list("abc")}, {name: {"mtbf": 100} for name in "abc"}, mission=50)
    assert alike.reliability.estimate == approx(stats.poisson.cdf(2, 0.5))
    assert part(alike, "a").importance == approx(1 - stats.poisson.cdf(1, 0.5))
    rates = {"a": {"failure_rate": 0.02}, "b": {"failure_rate": 0.005}}
    unlike = solve({"standby": ["a", "b"], "switch": 0.9}, rates, mission=100)
    assert unlike.reliability.estimate == approx(math.exp(-2) + 0.9 * 2 / 1.5 * (math.exp(-0.5) - math.exp(-2)))


def test_a_primary_that_also_runs_elsewhere_matches_a_simulation():
    structure = {"series": [{"standby": ["a", "b"]}, {"parallel": ["a", "c"]}]}
    result = solve(structure, {"a": {"mtbf": 1}, "b": {"mtbf": 2}, "c": {"mtbf": 3}}, mission=1.5)
    a, b, c = np.random.default_rng(5).exponential([1, 2, 3], (400_000, 3)).T
    assert result.reliability.estimate == approx(np.mean((a + b > 1.5) & (np.maximum(a, c) > 1.5)), abs=0.003)


@pytest.mark.parametrize(
    ("allocation", "shares"), [("equal", [1 / 2, 1 / 2]), ("size", [3 / 4, 1 / 4]), ("rate", [1 / 5, 4 / 5])]
)
def test_a_target_is_shared_among_parts_in_series(allocation, shares):
    parts = {"a": {"mtbf": 4000, "size": 30}, "b": {"mtbf": 1000, "size": 10}}
    result = solve({"series": ["a", "b"]}, parts, mission=10, target=0.99, allocation=allocation)
    for name, share in zip("ab", shares, strict=True):
        allowed = part(result, name).allocation
        assert (allowed.share, allowed.reliability) == approx((share, 0.99**share))
        assert allowed.mtbf == approx(-10 / math.log(0.99) / share)
        assert allowed.met == (parts[name]["mtbf"] >= allowed.mtbf)


def test_parts_that_meet_their_allocation_meet_the_target_in_any_structure():
    allowed = solve(BRIDGE, dict.fromkeys("abcde", 0.9), target=0.999).parts
    again = solve(BRIDGE, {each.name: each.allocation.reliability for each in allowed}, target=0.999)
    assert (again.reliability.estimate, again.probability_of_target) == (approx(0.999), 1)


def test_the_uncertainty_of_tested_parts_carries_through():
    parts = {"a": {"failures": 2, "time": 1000}, "b": {"failures": 4, "time": 1000}}
    result = solve({"series": ["a", "b"]}, parts, mission=10, target=0.9)
    hazard = stats.gamma(3 + 5, scale=0.01)
    assert [result.reliability.high, result.reliability.low] == approx(np.exp(-hazard.ppf([0.05, 0.95])), abs=0.004)
    assert result.probability_of_target == approx(hazard.cdf(-math.log(0.9)), abs=0.03)


def test_a_live_part_takes_its_forecast_in_the_systems_unit(ntds):
    live = forecast(History.from_times(ntds.times, 300, "calendar"))
    parts = {"app": {"component": "app"}, "disk": 0.99}
    result = solve({"series": ["app", "disk"]}, parts, {"app": live}, mission=48, unit="hours")
    own = live.mission_reliability(2)
    assert result.reliability.estimate == approx(0.99 * own.mean, abs=1e-3)
    assert [result.reliability.low, result.reliability.high] == approx(0.99 * np.array(own.interval()), abs=3e-3)


def test_a_part_without_a_usable_forecast_leaves_the_system_unknown(ntds):
    for forecasts, reason in (
        ({}, "has no forecast"),
        ({"app": forecast(History.from_times([1], 2, unit="hours"))}, "has no forecast"),
        ({"app": forecast(ntds)}, "is in days"),
    ):
        result = solve(
            {"parallel": ["app", "b"]}, {"app": {"component": "app"}, "b": 0.9}, forecasts, mission=1, target=0.9
        )
        assert (result.reliability, result.probability_of_target, result.cut_set_count) == (None, None, 1)
        assert reason in result.notes[0]


def test_a_structure_too_large_to_solve_is_refused():
    names, random = [f"p{number}" for number in range(120)], np.random.default_rng(6)
    tangle = {"or": [{"and": random.choice(names, 3).tolist()} for _ in range(400)]}
    with pytest.raises(TooLargeError, match="too large to solve exactly"):
        solve(tangle, dict.fromkeys(names, 0.9))


def nested(depth):
    return {"series": [nested(depth - 1)]} if depth else "a"


@pytest.mark.parametrize(
    ("structure", "parts", "message"),
    [
        ({"series": ["a", "typo"]}, {"a": 0.9}, "names 'typo'"),
        ("a", {"a": 0.9, "b": 0.9}, "'b' is not in the structure"),
        ("a", {"a": {"mtbf": 5, "reliability": 0.9}}, "exactly one of"),
        ({"at_least": 3, "of": ["a"]}, {"a": 0.9}, "at least so many"),
        ({"series": ["a"], "or": ["a"]}, {"a": 0.9}, "exactly one of"),
        ({"series": ["b", {"standby": ["a", "b"]}]}, {"a": 0.9, "b": 0.9}, "also elsewhere"),
        ({"parallel": ["a", "b"]}, {name: {"component": "app"} for name in "ab"}, "fail together"),
        (nested(31), {"a": 0.9}, "30 levels"),
    ],
)
def test_a_faulty_description_names_its_cure(structure, parts, message):
    with pytest.raises(InputError, match=message):
        solve(structure, parts, mission=1)


def test_a_rate_needs_a_mission():
    with pytest.raises(InputError, match="length of the mission"):
        solve("a", {"a": {"mtbf": 5}})


def test_a_live_part_logged_in_seconds_serves_a_mission_in_hours(ntds):
    live = forecast(History.from_times(ntds.times * 3600, unit="seconds"))
    result = solve({"series": ["app"]}, {"app": {"component": "app"}}, {"app": live}, mission=2, unit="hours")
    assert result.reliability.estimate == approx(live.mission_reliability(7200).mean, abs=1e-3)
