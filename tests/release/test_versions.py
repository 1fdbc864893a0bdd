from datetime import date

import pytest

from srgm.release.versions import DeclaredRelease, belongs, feature_of, gather, ship_dates_of, suggest_includes

JAN, FEB, MAR, APR = (date(2026, month, 1) for month in (1, 2, 3, 4))


@pytest.mark.parametrize(
    ("version", "expected"),
    [
        ("2.3", True),
        ("2.3.1", True),
        ("2.3.0-RC1", True),
        ("[old]", True),
        ("2.30", False),
        ("12.3.1", False),
        ("o", False),
    ],
)
def test_a_version_belongs_by_name_or_by_pattern(version, expected):
    assert belongs(version, "2.3", ["2.3.*", "[old]"]) == expected


@pytest.mark.parametrize(
    ("version", "feature"),
    [
        ("v2.3.1", "2.3"),
        ("rel/release-2.10.0", "rel/release-2.10"),
        ("release-2.3-rc1", "2.3"),
        ("ios-2.3.1", "ios-2.3"),
        ("Sprint 7", None),
    ],
)
def test_a_versions_feature_release(version, feature):
    assert feature_of(version) == feature


def test_tags_date_a_feature_release_by_its_first_final_version():
    (release,) = gather({"v2.3.0-rc1": JAN, "v2.3.0": FEB, "v2.3.1": MAR, "v2.4.0b1": APR, "nightly": APR})
    assert release[:2] == ("2.3", FEB)
    assert all(map(release.holds, ["2.3.7", "v2.3.0-rc1", "V2.3"])) and not release.holds("2.30.1")


def test_included_versions_and_previews_are_no_releases_of_their_own():
    declared = [
        DeclaredRelease("2.3", None, ("2.3.*",)),
        *(DeclaredRelease(*each) for each in [("2.3.0-rc1", JAN), ("2.3.0", FEB), ("2.3.1", MAR)]),
        *(DeclaredRelease(*each) for each in [("2.4-beta", MAR), ("2.4", APR)]),
    ]
    assert ship_dates_of(declared) == {"2.3": FEB, "2.4": APR}
    assert ship_dates_of(declared, "2.3.1")["2.3.1"] == MAR


def test_suggestions_gather_what_no_release_includes_yet():
    names = ["2.3", "2.3.1", "2.4.0", "2.4.0-rc1", "2.5.0", "2.6.1", "2.6.2", "Backlog"]
    declared = [DeclaredRelease("2.6", None, ("2.6.*",))]
    assert suggest_includes(declared, names) == {"2.3": ["2.3.1"], "2.4": ["2.4.0", "2.4.0-rc1"]}
