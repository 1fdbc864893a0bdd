import pytest

from srgm.examples import DIRECTORY

NTDS = DIRECTORY / "ntds.csv"


@pytest.mark.parametrize(
    ("command", "files"),
    [
        (["growth", DIRECTORY / "stages.csv"], ["growth.svg"]),
        (["steady", NTDS, "--chart-format", "PNG"], ["gaps.png"]),
        (["steady", "--mtbf", 5], []),
    ],
)
def test_a_commands_charts_are_saved_in_a_folder(run, tmp_path, command, files):
    result = run(*command, "--charts", tmp_path / "new" / "charts")
    assert result.exit_code == 0, result.output
    assert sorted(path.name for path in tmp_path.rglob("*.*")) == files
    assert all(name in result.stderr for name in files or ["no chart"])


def test_slips_in_the_chart_options_name_the_cure(run, tmp_path):
    (tmp_path / "file").touch()
    for options, cure in [
        (["--chart-format", "png"], "Add --charts"),
        (["--charts", tmp_path / "out.png"], "takes a folder"),
        (["--charts", tmp_path / "file" / "charts"], "cannot be made"),
    ]:
        result = run("steady", NTDS, *options)
        assert (result.exit_code, result.stdout) == (2, "") and cure in result.stderr


def test_the_demonstration_chart_can_be_a_png(run, tmp_path):
    run("accept", "time", "--good", 4, "--bad", 2, "--failures", 1, "--time", 3, "--chart", tmp_path / "test.png")
    assert (tmp_path / "test.png").read_bytes().startswith(b"\x89PNG")
