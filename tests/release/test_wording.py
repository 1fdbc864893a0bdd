import pytest

from srgm.release import wording
from srgm.release.documents import Estimate


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (7, "7"), (100, "100"), (105, "105"), (1234.5, "1,200"), (0.000123, "0.00012")]
)
def test_forecasts_keep_two_digits(value, text):
    assert wording.number(value) == text


@pytest.mark.parametrize(("value", "text"), [(0.8999, "89%"), (0.29, "29%"), (1, "over 99%"), (0, "under 1%")])
def test_a_chance_is_never_rounded_up(value, text):
    assert wording.chance(value) == text


def test_a_value_is_not_rounded_across_its_limit():
    assert [wording.beside(value, 120) for value in (124, 120, 119.96, 87.3)] == ["124", "120", "119.96", "87"]
    assert wording.beside(0.9972, 0.98) == "0.997"


def test_no_upper_bound_is_said_with_the_lower_one():
    assert wording.about(Estimate.between(4, 12, float("inf"))) == "about 12 (4 or more, no upper bound)"


def test_names_keep_their_capitals_in_a_clause():
    assert [wording.clause(text) for text in ("A source died.", "GitHub died.")] == ["a source died", "GitHub died"]


def test_tiny_and_huge_numbers_have_no_exponent():
    texts = [wording.number(value) for value in (5.1e-8, 1e-12, 1e-30, 2e20)]
    assert texts == ["51 billionths", "1 trillionth", "almost 0", "over 1,000 trillion"]


def test_an_interval_is_rounded_outwards():
    assert wording.interval(Estimate.between(59, 80, 105)) == "59 to 105"
    assert wording.interval(Estimate.between(1290, 1500, 2010)) == "1,200 to 2,100"
    assert wording.interval(Estimate.between(5.1e-8, 0.1, 0.301)) == "almost 0 to 0.31"
    assert [wording.worst(1.04, 5, "at-most"), wording.worst(1.09, 0.5, "at-least")] == ["1.1", "1"]
