import json
import re
import subprocess
import sys

import pytest


@pytest.fixture
def answer(run):
    def as_json(*arguments):
        result = run("design", *arguments, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return as_json


@pytest.fixture
def tree(tmp_path):
    (tmp_path / "core").mkdir()
    (tmp_path / "core" / "secret.py").write_text("hidden_name = b + hidden_name\n")
    (tmp_path / "core" / "more.py").write_text("c = d - c\n")
    (tmp_path / "app.kt").write_text("val x = 1\n")
    return tmp_path


def test_congruent_answers_the_reference_question(answer, run):
    question = ("congruent", "--inputs", 17, "--series", 9, "--defects", 3.95)
    plan = answer(*question)
    assert plan["test_length"] == 89_846
    assert plan["residual_defects"] == pytest.approx(0.19859, abs=5e-6)
    assert plan["efficiency"] == pytest.approx(1 - 0.19859 / 3.95, abs=2e-6)
    assert plan["probability_none_left"] == pytest.approx((1 - 0.19859 / 3.95) ** 3.95, abs=1e-5)
    assert "89,846 vectors" in run("design", *question).stdout


def test_congruent_solves_for_a_target_under_custom_ranks(answer):
    assert answer("congruent", "--inputs", 9, "--target-efficiency", 1, "--rank-shares", "0.6,0.4")["test_length"] == 46


def test_vectors_come_one_a_line(run):
    question = ("design", "congruent", "--inputs", 3, "--series", 1, "--vectors")
    assert run(*question).stdout == "000\n100\n010\n001\n"
    assert [json.loads(line) for line in run(*question, "--json").stdout.splitlines()] == ["000", "100", "010", "001"]


def test_a_reader_may_stop_an_endless_stream_of_vectors():
    command = [sys.executable, "-m", "srgm", "design", "congruent", "--inputs", "60", "--series", "30", "--vectors"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as stream:
        assert stream.stdout.readline().strip() == b"0" * 60
        stream.stdout.close()
        assert (stream.stderr.read(), stream.wait()) == (b"", 0)


def test_halstead_takes_plain_counts(answer):
    assert answer("halstead", "--inputs", 20, "--outputs", 10)["defects"] == pytest.approx(3.951, abs=5e-4)


def test_halstead_scans_a_tree_and_warns_of_what_it_could_not_read(answer, run, tree):
    assert answer("halstead", tree, "--volume-per-defect", 8)["defects"] == 2
    shown = run("design", "halstead", tree)
    assert "core/secret.py" in shown.stdout
    assert "could not read app.kt (language not supported)" in shown.stderr


def test_a_file_name_cannot_steer_the_terminal(run, tmp_path):
    (tmp_path / "\x1b[31m[bold].py").write_text("a = 1\n")
    shown = run("design", "halstead", tmp_path, color=True).stdout
    assert " [31m[bold].py" in shown
    assert "\x1b" not in shown


def test_curves_are_drawn_through_the_point(answer):
    assert answer("curves", "--tested", 0.25, "--found", 0.5, "--at", 0.5)["exponential"]["share_left"] == 0.25


def test_the_printed_examples_can_be_evaluated(answer, run, tmp_path):
    file = tmp_path / "design.toml"
    file.write_text(run("design", "example", "worked").stdout)
    assert "0.9633" in run("design", "evaluate", file).stdout
    assert answer("evaluate", file, "--mission-hours", 2 * 8_760)["subsystems"][1]["survival"] == pytest.approx(
        0.9633**2, abs=1e-4
    )
    file.write_text(run("design", "example").stdout)
    assert "Best split of 1,000 vectors" in run("design", "evaluate", file, "--test-budget", 1_000).stdout


def test_push_sends_folder_volumes_and_nothing_else(run, tree):
    sent = run("design", "push", tree, "--release", "2.0", "--dry-run").stdout
    assert json.loads(sent) == {"modules": [{"name": "core", "volume": 16}]}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("halstead", "either a PATH"),
        ("halstead . --inputs 3", "either a PATH"),
        ("halstead --inputs 3 --since HEAD", "--since selects source"),
        ("halstead . --language-level 0.88", "goes with --inputs"),
        ("halstead no-such-folder", "does not exist"),
        ("congruent --inputs 5", "when the test stops"),
        ("congruent --inputs 5 --series nan", "finite"),
        ("congruent --inputs 5 --series 1 --rank-shares a,b", "commas"),
        ("curves --tested 1 --found 0.5 --at 1", "tested"),
        ("evaluate no-such.toml", "No such file"),
    ],
)
def test_bad_usage_exits_with_2_and_says_why(run, arguments, words):
    result = run("design", *arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_a_scan_writes_a_design_that_lacks_only_the_tests(run, tmp_path):
    for name in ("core/a.py", 'odd "name"/b.py'):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(f"total = price * count + {len(name)}\n")
    file = tmp_path / "design.toml"
    asked = ("design", "halstead", tmp_path, "--volume-per-defect", "10", "--write-design", file, "--json")
    defects = json.loads(run(*asked).stdout)["defects"]
    assert json.loads(run("design", "evaluate", file, "--json").stdout)["defects"]["initial"] == pytest.approx(
        defects, rel=0.01
    )

    completed = re.sub(r"(?m)^# (?=\[\[|\w+ = )", "", file.read_text())
    file.write_text(completed)
    estimate = json.loads(run("design", "evaluate", file, "--json").stdout)
    assert (estimate["tested_modules"], estimate["mtbf"] > 0) == (2, True)
    assert (run(*asked).exit_code, file.read_text()) == (2, completed)
