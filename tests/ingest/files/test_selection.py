from datetime import date

import pytest

import srgm
from srgm.ingest import files
from srgm.ingest.files.issue_rows import placed
from srgm.ingest.rules import Rules, classify

EXPORT = """id,type,severity,component,release,created,closed
1,Bug,critical,cart,2.0,2026-02-01,2026-02-20
2,Bug,low,web,2.0,2026-02-05,2026-02-06
3,Task,high,web,2.0,2026-02-07,
4,Bug,high,cart,2.1,2026-02-11 12:00,
"""


@pytest.fixture
def export(tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT)
    return tmp_path / "export.csv"


@pytest.mark.parametrize(
    ("options", "failures", "still_open", "end"),
    [
        ({}, 3, 1, 10.5),
        ({"release": "2.0"}, 2, 0, 10.5),
        ({"component": "WEB"}, 1, 0, 6.5),
        ({"min_severity": "high"}, 2, 1, 10.5),
        ({"until": "2026-02-11"}, 3, 2, 11),
        ({"until": date(2026, 3, 2)}, 3, 1, 30),
        ({"until": 5}, 2, 1, 5),
        ({"until": "40"}, 3, 1, 40),
        ({"rules": {"defect": {"type": ["Bug", "Task"]}}}, 4, 2, 10.5),
    ],
)
def test_options_choose_the_part_of_a_file(export, options, failures, still_open, end):
    history = srgm.read(export, **options)
    assert (history.failures, sum(history.open_defects.values())) == (failures, still_open)
    assert history.end == pytest.approx(end)


def test_later_fixes_and_updates_prove_no_quiet_time(summary):
    rows = [f"{day},2026-01-{day:02},2026-04-{day:02},2026-05-{day:02}" for day in range(1, 29)]
    read = summary("\n".join(["id,created,closed,updated", *rows, "29,2026-01-29,,2026-06-01"]))
    assert (read.defects, read.open, read.end) == (29, 1, 28)
    assert "--until 2026-06-01" in read.warnings[0]


def test_a_list_that_is_as_of_one_date_runs_to_it(summary):
    assert summary("id,created,as of\n1,2026-02-01,2026-03-01").end == 28
    assert summary("id,created,updated\n1,2026-02-01,2026-03-01\n2,2026-02-02,2026-03-01").end == 1


def test_rows_without_a_release_or_component_can_be_given_one(reading):
    rows = reading("id,created,milestone,component\n1,2026-02-01,2.1,\n2,2026-02-02,,web").snapshots
    for snapshots in (rows, list(rows)):
        counted = [classify(row.fields, Rules()) for row in placed(snapshots, "2.0", "cart")]
        assert [(*each.releases, *each.components) for each in counted] == [("2.1", "cart"), ("2.0", "web")]


def test_a_future_date_proves_no_quiet_time_and_closes_nothing(reading):
    text = "id,status,created,closed\n1,Done,2026-02-01,2026-02-02\n2,Done,2026-02-03,2162-01-01\n3,New,2162-01-01,"
    read = reading(text)
    part = files.select(read)
    assert (part.history.failures, sum(part.history.open_defects.values()), part.history.end) == (2, 1, 2)
    assert [counted.fixed_at is None for _, counted in part.defects()] == [False, True]
    assert not read.looks_cut_off and len(part.warnings) == 2
    assert max(snapshot.version for snapshot in read.snapshots).year == 2026


def test_a_date_long_before_the_rest_is_set_aside(summary):
    read = summary("\n".join(["created", "1980-01-01", *(f"2026-02-{day:02}" for day in range(1, 21))]))
    assert (read.defects, read.end, read.skipped) == (20, 19, {"date set aside": 1})
    assert "1980-01-01" in read.warnings[0]


def test_rules_come_from_a_file(export, run, tmp_path):
    (tmp_path / "rules.toml").write_text('[not_defect]\ncomponent = ["web"]\n')
    assert "excluded by a rule: 2" in run("inspect", export, "--rules", tmp_path / "rules.toml").stdout


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"release": "3.0"}, "It has '2.0', '2.1'."),
        ({"component": "shop"}, "It has 'cart', 'web'."),
        ({"until": "2025-01-01"}, "before the first defect"),
        ({"until": "01/02/2026"}, "2026-03-18"),
        ({"until": float("nan")}, "until cannot be"),
        ({"rules": {"defects": {}}}, "defects: Extra"),
        ({"rules": "missing.toml"}, "No such file"),
        ({"timezone": "Mars/Base"}, "Europe/Paris"),
        ({"encoding": "rot13"}, "utf-8"),
        ({"columns": {"created": "Opened"}}, "no column 'Opened'. It has 'id', 'type'"),
        ({"columns": {"birth": "created"}}, "columns cannot be"),
        ({"colour": "red"}, "The options are"),
        ({"unit": "hours"}, "measured in days"),
        ({"effort": "id"}, "only for counts"),
        ({"min_severity": "high", "columns": {"severity": "none"}}, "no severities"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(export, options, complaint):
    with pytest.raises(srgm.InputError) as refusal:
        srgm.read(export, **options)
    assert complaint in str(refusal.value)


def test_a_failure_log_takes_quiet_time_but_no_filters(samples):
    assert srgm.read(samples / "casre-gaps.DAT", until=300).end == 300
    for options in ({"release": "2.0"}, {"until": "2026-03-18"}):
        with pytest.raises(srgm.InputError):
            srgm.read(samples / "casre-gaps.DAT", **options)


def test_the_library_warns_of_a_cut_off_export(tmp_path):
    (tmp_path / "open.csv").write_text("id,state,created\n" + "".join(f"{n},open,2026-02-02\n" for n in range(5)))
    with pytest.warns(UserWarning, match="Every issue is open"):
        srgm.read(tmp_path / "open.csv")


def test_a_missing_file_is_bad_input(run, tmp_path):
    assert [run("inspect", path).exit_code for path in (tmp_path, tmp_path / "none.csv")] == [2, 2]
