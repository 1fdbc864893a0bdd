import json

import pytest

from srgm.examples import DIRECTORY
from tests.support.releases import tracked, write_export

NTDS = DIRECTORY / "ntds.csv"


def words(result):
    return " ".join(result.stdout.split())


def test_ntds_gets_a_verdict_first_and_exit_0_despite_a_no_go(run):
    result = run("forecast", NTDS, "--unit", "days")
    assert result.exit_code == 0, result.output
    assert result.stdout.startswith("No-go: ")
    for phrase in ("default policy", "26 defects found in 250 days", "Not yet found", "New in the next 25 days"):
        assert phrase in words(result)
    assert max(map(len, result.stdout.splitlines())) <= 100


def test_a_tracker_export_keeps_open_unfound_and_due_apart_and_names_its_dates(run, tmp_path):
    export = write_export(tmp_path / "bugs.csv", tracked(300, 40, 90, still_open=["critical"] * 2, fix_delay=0))
    text = words(run("forecast", export, "--until", 90))
    assert text.startswith("No-go: 2 critical defects are open")
    for phrase in ("Open now 2 2 critical", "Not yet found", "next 30 days", "1 Jan 2025 to 1 Apr 2025"):
        assert phrase in text


def test_json_has_the_fields_of_the_api(run):
    document = json.loads(run("forecast", NTDS, "--json", "--horizon", 60, "--until", 300).stdout)
    assert (document["observed"]["defects"], document["horizon"], document["end"]) == (26, 60, 300)
    assert all(document[name] for name in ("new_defects", "residual_defects", "failure_intensity", "models"))
    assert document["readiness"]["default_policy"]
    assert document["series"]["found"][-1]["value"] == 26


def test_too_little_data_exits_with_3_and_no_figures(run):
    result = run("forecast", NTDS, "--until", 25)
    assert result.exit_code == 3
    assert result.stdout.startswith("Not enough evidence")
    assert "Not yet found" not in result.stdout


def test_what_ifs_and_a_design_are_shown(run):
    what_ifs = ["--ship-in", 50, "--pace", 2, "--test-cost", 1000, "--escape-cost", 1, "--mission", 5]
    text = words(run("forecast", NTDS, "--unit", "days", "--design", DIRECTORY / "design-template.toml", *what_ifs))
    for phrase in ("ship after 50 more days", "At that pace", "cheapest to ship now", "no failure in 5 days", "Design"):
        assert phrase in text


@pytest.mark.parametrize(("until", "code", "verdict"), [(250, 0, "No-go"), (25, 3, "Not enough evidence")])
def test_a_report_is_written_beside_the_answer(run, tmp_path, until, code, verdict):
    result = run("forecast", NTDS, "--until", until, "--report", tmp_path / "out.html")
    assert result.exit_code == code, result.output
    assert verdict in result.stdout
    assert verdict in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_a_report_shows_the_stages_it_was_given(run, tmp_path):
    (tmp_path / "stages.csv").write_text("name,runs,failures\nalpha-build,50,9\nbeta-build,60,2")
    run("forecast", NTDS, "--until", 25, "--stages", tmp_path / "stages.csv", "--report", tmp_path / "out.html")
    assert "beta-build" in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_a_report_never_replaces_the_data(run, tmp_path):
    (data := tmp_path / "gaps.csv").write_bytes(NTDS.read_bytes())
    assert run("forecast", data, "--report", data).exit_code == 2
    assert data.read_bytes() == NTDS.read_bytes()


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["--horizon", "nan"], "--horizon"),
        (["--horizon", "-3"], "--horizon"),
        (["--test-cost", "5"], "--escape-cost"),
        (["--ship-date", "2030-01-01"], "no dates"),
        (["--report", "missing/out.html"], "cannot be written"),
        (["--policy", "missing.toml"], "missing.toml"),
    ],
)
def test_bad_options_exit_with_2_and_name_the_cure(run, arguments, cure):
    result = run("forecast", NTDS, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cure in result.stderr
