import os
import subprocess
from datetime import date

import pytest

from srgm import InputError
from srgm.ingest.ship_dates import git_ship_dates, parse_ship_dates


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("d.csv", "release,date\n2.9,2026-01-15\n2.10,2026-03-01\n"),
        ("d.csv", "Version;Release date;Notes\n2.9;15.01.2026;x\n2.10;01.03.2026;\n"),
        ("d.csv", "2.9,2026-01-15\n2.10,2026-03-01\n"),
        ("d.toml", '"2.9" = 2026-01-15\n"2.10" = "2026-03-01"'),
        ("dates", "# planned\n2.9 = 2026-01-15\n2.10 = 2026-03-01T10:00:00Z"),
        ("d.toml", '[releases."2.9"]\nships_at = 2026-01-15\n[releases."2.10"]\nships_at = 2026-03-01'),
        ("d.json", '{"2.9": "2026-01-15", "2.10": {"ships_at": "2026-03-01"}}'),
    ],
)
def test_dates_are_read_as_people_write_them(name, text):
    found = {each.name: each.ships_at for each in parse_ship_dates(text.encode(), name)}
    assert found == {"2.9": date(2026, 1, 15), "2.10": date(2026, 3, 1)}


def test_a_feature_release_includes_its_patches_unless_they_are_listed_themselves():
    gathering, plain, _ = parse_ship_dates(b"2.3,2026-03-01\n2.4,2026-05-01\n2.4.1,2026-06-01", "d.csv")
    assert gathering.holds("2.3.7") and not plain.includes


def test_a_table_can_give_includes():
    (release,) = parse_ship_dates(b'release,date,includes\n2.3,2026-03-01,"2.3.*, 2.3-rc1"', "d.csv")
    assert release.includes == ("2.3.*", "2.3-rc1")


@pytest.mark.parametrize(
    ("name", "text", "cure"),
    [
        ("d.csv", "key,created,status\nA-1,2026-01-01,Open", "column named release"),
        ("d.csv", "release,date\n2.1,2026-01-15\n2.1,2026-09-01", "2.10 has not become 2.1"),
        ("d.csv", "release,date\n2.1,2026-01-15\n2.2,soon", "Line 3"),
        ("d.toml", '"2.3" = "soon"', "2.3: "),
        ("d.toml", '["2.3"]\nship_at = 2026-01-01', "takes ships_at"),
        ("d.toml", "2.3 = ", "Write lines such as"),
        ("d.toml", "", "no ship date"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place_and_cure(name, text, cure):
    with pytest.raises(InputError, match=f"^{name}: .*{cure}"):
        parse_ship_dates(text.encode(), name)


def test_git_tags_date_the_feature_releases(tmp_path):
    def git(*arguments, day="2026-01-01"):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
        env = os.environ | {"GIT_COMMITTER_DATE": f"{day}T12:00:00Z"}
        subprocess.run(["git", *identity, *arguments], cwd=tmp_path, env=env, check=True, capture_output=True)

    with pytest.raises(InputError, match="Git says"):
        git_ship_dates(tmp_path)
    git("init")
    git("commit", "--allow-empty", "-m", "Start")
    with pytest.raises(InputError, match="git fetch --tags"):
        git_ship_dates(tmp_path)
    git("tag", "v1.0.0")
    for tag, day in (("v1.1.0-rc1", "2026-02-01"), ("v1.1.0", "2026-03-01"), ("v1.1.1", "2026-04-01")):
        git("tag", "-a", tag, "-m", tag, day=day)
    assert [each[:2] for each in git_ship_dates(tmp_path)] == [("1.0", date(2026, 1, 1)), ("1.1", date(2026, 3, 1))]
