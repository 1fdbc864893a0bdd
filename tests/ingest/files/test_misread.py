"""Shapes of file that invite a wrong reading: the samples, and others of each kind."""

import json
from itertools import accumulate
from pathlib import Path

import pytest

from tests.ingest.files.test_formats import workbook

MISREAD = Path(__file__).parent / "misread"
EXPECTED = json.loads((MISREAD / "expected.json").read_text())
TIMES = [3.5, 11.2, 26, 48.4, 90.1, 151.7, 240, 388.6]
LOG = [("ID", "Summary", "Status", "Date"), *((f"D-{n}", "t", "Open", f"2026-02-0{n}") for n in (1, 2, 3))]


def lines(header, row, values=TIMES, foot=""):
    return "\n".join([header, *(row.format(n=n, value=value) for n, value in enumerate(values, 1)), foot])


@pytest.mark.parametrize("name", [name for name, expected in EXPECTED.items() if "refused" not in expected])
def test_each_sample_gives_its_right_values(summary, name):
    found = summary((MISREAD / name).read_bytes()).model_dump(mode="json")
    found |= {key: found[key] and found[key][:10] for key in ("first", "last")}
    assert {key: found[key] for key in EXPECTED[name]} == EXPECTED[name]
    assert len(found["warnings"]) == (name == "two-tables.DAT")


@pytest.mark.parametrize(
    ("name", "cure"),
    [("issue-list-without-dates.csv", "Add the Created column"), ("two-units-stacked.csv", "several units")],
)
def test_the_two_unusable_samples_are_refused(refusal, name, cure):
    assert cure in refusal((MISREAD / name).read_bytes())


def test_the_crash_and_block_of_mantis_are_critical(history):
    assert history((MISREAD / "mantis-en-words.csv").read_bytes()).open_defects["critical"] == 2


@pytest.mark.parametrize(
    "text",
    [
        "No,Hours,No,Hours\n1,3.5,5,90.1\n2,11.2,6,151.7\n3,26,7,240\n4,48.4,8,388.6",
        "No;Hours;;No;Hours\n1;3.5;;2;11.2\n3;26;;4;48.4\n5;90.1;;6;151.7\n7;240;;8;388.6",
        "1 3.5 4 48.4 7 240\n2 11.2 5 90.1 8 388.6\n3 26 6 151.7",
        lines("Failure  Cumulative\nnumber   time\n         (hours)", "{n}        {value}"),
        lines("n,cumulative hours", "{n},{value}", foot="\nweek,count\n1,5\n2,3"),
        lines("cum failures,cum hours\n0,0", "{n},{value}"),
        lines("hours,note\n0,Start of test", "{value},crash"),
        lines("hours,event\n100,begin", "{value},failure", [100 + time for time in TIMES]),
        lines("hours,Ticket no", "{value},{n}7"),
        lines("rig,kilometres", "12,{value}"),
        lines("errors", "{value}"),
        lines("n,cumulative hours", "{n},{value}", foot="week,count\n1,5\n2,3"),
        "No,Hours,No.1,Hours.1\n1,3.5,5,90.1\n2,11.2,6,151.7\n3,26,7,240\n4,48.4,8,388.6",
    ],
)
def test_other_shapes_of_a_log_give_the_same_times(history, text):
    assert history(text).times.tolist() == pytest.approx(TIMES)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (
            "Tunnus,Aihe\n4120,Lamp icon is misaligned\n3907,Export stops at page two\n4251,Sort order is lost",
            "creation",
        ),
        (lines("Nro,Tila", "000{n}9{n},uusi"), "creation date"),
        (lines("Bugs,Title,Status", "{n}3,t,open"), "creation date"),
        (lines("x,hours", "{value},{value}.{n}", [7, 22, 41, 55, 70, 79, 86, 90]), "--column cumulative=1"),
        (lines("Issue,Status", "{value},open", [4120, 981, 4551, 12, 3770, 4201]), "creation date"),
        (lines("time,failure no", "{n},{value}", [7, 22, 41, 55, 70, 79]), "--column cumulative=2"),
        (lines("n,gap", "{n},{value}", foot="System B\nn,gap\n1,4"), "another log starts"),
        (lines("rig,hours", "A,{value}", foot="B,2\nB,9\nB,30"), "several units"),
        (lines("system,hours", "1,{value}", foot="2,400\n2,500"), "several units"),
    ],
)
def test_a_column_is_not_taken_for_what_it_is_not(refusal, text, cure):
    assert cure in refusal(text)


@pytest.mark.parametrize("header", ["week,new bugs", "Time of Test (weeks),Cumulative Number of Failures"])
def test_a_running_total_is_neither_summed_nor_dropped(history, header):
    totals = list(accumulate([5, 9, 8, 6, 6, 4, 3, 2, 2, 1, 0, 1]))
    assert history(lines(header, "{n},{value}", totals)).failures == totals[-1]


@pytest.mark.parametrize(
    "hints",
    [
        ("[number]", "[one line]", "[Open or Closed]", "[date]"),
        ("Unique ID", "Short summary", "Open/Closed", "Date found"),
        ("", "Summary", "", "dd/mm/yyyy"),
        ("A unique number here", "What went wrong", "State of the defect", "When it was seen"),
    ],
)
def test_a_templates_hints_are_no_defect(summary, hints):
    read = summary(workbook(log=[LOG[0], hints, *LOG[1:]]))
    assert (read.defects, read.skipped) == (3, {"template hint": 1})


def test_a_first_row_with_a_bad_date_is_no_hint(refusal):
    assert "'last week' is not a date" in refusal(
        workbook(log=[LOG[0], ("D-0", "a b c", "Open", "last week"), *LOG[1:]])
    )


def test_a_summary_under_a_list_of_defects_is_left_with_a_warning(summary):
    read = summary(workbook(log=[*LOG, (), ("Status", "Count"), ("Open", 3)]))
    assert read.defects == 3 and "Another table starts at row 6" in read.warnings[0]


def test_a_list_of_defects_outranks_paperwork_but_not_another_list(summary, refusal):
    dated = [("Date", "Change"), *((f"2026-01-0{n}", "Layout") for n in range(1, 8))]
    assert summary(workbook(**{"Change Log": dated, "Sheet2": LOG})).defects == 3
    assert "Not read: 'Meetings'" in summary(workbook(Meetings=dated, Bugs=LOG)).notes[-1]
    assert "Choose one" in refusal(workbook(Bugs=LOG, Android=LOG))


def test_every_column_is_accounted_for(summary):
    read = summary((MISREAD / "failure-number-and-report-number.csv").read_bytes())
    assert read.columns == {"time": "Cum_ETI"}
    assert read.unused_columns == ["LRU", "Failure_Count", "Cum_MTBF", "Report_No", "Cause"]
