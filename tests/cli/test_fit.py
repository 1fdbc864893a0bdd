import json

import pytest
from pytest import approx

from srgm.examples import DIRECTORY
from srgm.models import MODELS

NTDS = DIRECTORY / "ntds.csv"


@pytest.fixture
def csv(tmp_path):
    def write(*lines):
        path = tmp_path / "data.csv"
        path.write_text("\n".join(lines) + "\n")
        return path

    return write


def test_the_table_has_a_row_for_every_model_and_explains_boundaries(run):
    result = run("fit", NTDS)
    rows = {words[0]: words for line in result.stdout.splitlines() if len(words := line.split()) > 8}
    assert result.exit_code == 0
    assert rows.keys() >= set(MODELS)
    assert rows["jelinski-moranda"][1:7] == ["ok", "31.2", "26.1", "to", "62.8", "-81.90"]
    assert rows["schick-wolverton"][1:3] == ["boundary", "-"]
    assert "does not mean that no defects are left" in " ".join(result.stdout.split())


def test_a_chosen_model_is_shown_with_its_parameters(run):
    lines = run("fit", NTDS, "--model", "goel-okumoto", "--level", 0.99).stdout.splitlines()
    assert next(line for line in lines if line.startswith("a ")).split()[1:3] == ["33.994", "10.012"]
    assert any("or more" in line for line in lines)
    assert not any("weibull" in line for line in lines)


def test_json_is_the_comparison(run):
    body = json.loads(run("fit", NTDS, "--json", "--model", "musa-basic", "--compression", 10).stdout)
    estimates = {parameter["name"]: parameter["estimate"] for parameter in body["models"][0]["parameters"]}
    assert estimates == approx({"N": 33.9935, "MTTF_0": 50.8058, "C": 10}, rel=1e-5)


def test_start_takes_a_date(run, csv):
    file = csv("id,created", *(f"{day},2026-03-{day:02}T12:00:00Z" for day in (1, 2, 3, 5, 8, 12, 19, 28)))
    body = json.loads(run("fit", file, "--json", "--model", "constant-rate", "--start", "2026-03-05").stdout)
    assert (body["failures"], body["start"]) == (5, 3.5)


def test_effort_columns_serve_as_clock_or_covariate(run, csv):
    file = csv("T,FC,E", "1,9,3", "2,12,6", "3,6,4", "4,6,7", "5,2,2", "6,3,5", "7,1,3")
    clocked = json.loads(run("fit", file, "--json", "--model", "constant-rate", "--effort", "E").stdout)
    assert clocked["models"][0]["parameters"][0]["estimate"] == approx(39 / 30)
    assert "beta_E" in run("fit", file, "--covariate", "E").stdout


def test_shooman_takes_its_stages_from_a_column(run, csv):
    file = csv("T,FC,corrected", "1000,200,10", "2000,50,40")
    result = run("fit", file, "--json", "--model", "shooman", "--corrected", "corrected", "--instructions", 10_000)
    assert [p["estimate"] for p in json.loads(result.stdout)["models"][0]["parameters"]] == approx([50, 50])


def test_a_history_too_short_for_any_model_exits_with_not_enough_evidence(run):
    result = run("fit", NTDS, "--until", 10)
    assert result.exit_code == 3
    assert "too-few-data" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--model", "gama"], "Did you mean 'gamma'"),
        (["--start", "soon"], "--start"),
        (["--start", "2026-03-05"], "has no dates"),
        (["--start", "-1"], "0 or more"),
        (["--level", "90"], "such as 0.9"),
    ],
)
def test_a_bad_option_exits_with_bad_input(run, arguments, message):
    result = run("fit", NTDS, *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_each_model_shows_what_it_predicts(run):
    asked = ("fit", NTDS, "--model", "jelinski-moranda", "--mission", "10", "--target-mtbf", "100")
    assert "jelinski-moranda 5.216 0.03573 27.99 0.8209 0.6996 185.9" in " ".join(run(*asked).stdout.split())
    assert json.loads(run(*asked, "--json").stdout)["models"][0]["prediction"]["mtbf"] == approx(27.99, abs=0.01)
    assert run("fit", NTDS, "--mission", "-1").exit_code == 2


def test_the_charts_are_saved_when_asked_for(run, tmp_path):
    assert run("fit", NTDS, "--model", "goel-okumoto", "--charts", tmp_path).exit_code == 0
    assert any("goel-okumoto" in file.read_text() for file in tmp_path.glob("*.svg"))
