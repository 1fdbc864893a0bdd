import json
from itertools import accumulate

import pytest

from tests.support import NTDS_GAPS

TIMES = list(accumulate(NTDS_GAPS))


def table(row, header=None, footer=""):
    """NTDS, with {n} for a failure's number, {gap} for the days before it and {time} for its day."""
    rows = [row.format(n=n, gap=gap, time=time) for n, (gap, time) in enumerate(zip(NTDS_GAPS, TIMES, strict=True), 1)]
    return "\n".join([header, *rows] if header else rows) + "\n" + footer


GAP_HEADERS = """gap|gaps|Gap (days)|gap_days|days|Days|hours|TBF|tbf_hours|IF|interfailure|inter-failure time|interval
    |intervals|Interval (days)|interval_days|time_between_failures|Time Between Failures|timeBetweenFailures|x|xk|value
    |time|Time (h)|t|TTF|time to failure|failure_time|Failure interval|interarrival|inter_arrival_time|duration|delta
    |days since last failure|days_since_previous|elapsed|MTBF|data|NTDS|NTDS failure data|# days between failures|V1
    |execution time|CPU seconds|Failure Interval Length|Zeit zwischen Ausfällen|Ausfallabstand|temps entre pannes
    |故障間隔
    |interfailure_days|interfailuretime|error gap|Days between errors|days_to_next_failure|wait|uptime|hours run"""
TIME_HEADERS = """time|Time|t|FT|failure_time|Failure time (days)|cumulative|cumulative_time|Cumulative days
    |cum_time|day|days|elapsed|Elapsed hours|time of failure|Day of failure|total time|times|timestamp|x
    |cumulative time between failures|days since start|failure_day|found_day|detection time"""


def headers(listed):
    return [header.strip() for header in listed.split("|")]


@pytest.mark.parametrize("header", [None, *headers(GAP_HEADERS)])
def test_gaps_are_read_under_any_ordinary_header(history, header):
    assert history(table("{gap}", header)).times.tolist() == TIMES
    if not (header or "").startswith("#"):
        assert history(table("{n},{gap}", header and f"failure,{header}")).times.tolist() == TIMES


@pytest.mark.parametrize("header", [None, *headers(TIME_HEADERS)])
def test_times_since_the_start_are_read_under_any_ordinary_header(history, header):
    assert history(table("{time}", header)).times.tolist() == TIMES
    assert history(table("{n},{time}", header and f"n,{header}")).times.tolist() == TIMES


@pytest.mark.parametrize(
    ("row", "header"),
    [
        *(("{n},{gap}", f"{index},gap") for index in ("", "#", "No.", "id", "i", "Error No", "Failure Number", "bug")),
        ("{n},{gap}", "failures,days"),
        ("{n},{gap}", "Failure count,TBF"),
        ("{n},{gap}", "interval,time"),
        ("{n},{gap}", "a,b"),
        ("{gap},{n}", "days,failure"),
        ("{time},{n}", "time,cumulative failures"),
        ("{time},{n}", "day,failures"),
        ("{time},{n}", None),
        ("{gap},{time}", None),
        ("{gap},{time}", "gap,cumulative"),
        ("{gap},{time}", "days,total"),
        ("{time},{gap}", "time,interval"),
        ("{time},{gap}", "day,days"),
        ("{time},{gap}", "t,x"),
        ("{n},{gap},{time}", None),
        ("{n},{time},{gap}", None),
        ("{n},{gap},{time}", "FN,IF,FT"),
        ("{n},{gap},{time}", "n,x,s"),
        ("{n},{gap},{time}", "Error number,Time between errors (days),Cumulative time (days)"),
        ("{n},{time},{gap}", "Failure number,Failure time (sec),Failure interval (sec)"),
        ("{n}\t{gap}\t{time}", "Failure Number\tFailure Interval Length\tDay of Failure"),
        ("{n:3} {gap:8} {time:8}", "Failure no   Time between   Total time"),
        ("{n} {gap}", "failure gap"),
        ("{n} {gap}", "# failure gap"),
        ("{n} {gap}", "Failure data"),
        ("{n} {gap}", "NTDS, 1972\n\nTime between failures in days\n-----"),
        ("{n} {gap} 1", "Days"),
        ("{n} {gap} 1", None),
        ("{n},{gap}", "Days"),
        ("{n},{gap},{time}", "Failure,Time between,Cumulative\nnumber,failures,time"),
        ("{n} {gap}", "Data from 1972 release 2\n26 failures in 38 modules\n"),
        ("{n},0:00:{gap:02}", "n,tbf"),
        ("{n},{gap}", "Data set 1"),
        ("{n},{gap}", ",0"),
        ('"{n}" {gap}', '"x"'),
        ("{n};{gap},0", "Nr;Tage"),
        ("{gap},0", "Tage"),
        ("{gap},0", None),
        ("{gap}.0", None),
        ("{gap},", "gap,"),
        ("{gap} days", "gap"),
        ("{gap},1", "time,event"),
        ("{gap},1", "gap,failures"),
        ("{gap},0", "time,censored"),
        ("{gap},0,1", "time,fault,type"),
        ("F{n},{gap},high,crash in cart", "id,days,severity,description"),
        ("{n},{gap},2", "no,tbf,severity"),
        ("{n},{gap},development", "failure,days_between,phase"),
        ("| {n} | {gap} |", "| n | gap |\n|---|---|"),
        ("{gap}  # seen", "# NTDS\n# days"),
        ('{{"gap": {gap}}}', None),
        ("{n},2026-02-02,{gap}", "failure,date,hours since last failure"),
    ],
)
def test_columns_side_by_side_give_the_same_history(history, row, header):
    read = history(table(row, header))
    assert (read.times.tolist(), read.end) == (TIMES, 250)


@pytest.mark.parametrize(
    "text",
    [
        ",".join(map(str, NTDS_GAPS)),
        ", ".join(map(str, NTDS_GAPS)),
        " ".join(map(str, NTDS_GAPS)),
        "gaps\n" + ",".join(map(str, NTDS_GAPS)),
        "gap," + ",".join(map(str, NTDS_GAPS)),
        json.dumps(NTDS_GAPS),
        json.dumps({"name": "NTDS", "gaps": NTDS_GAPS}),
        json.dumps({"times": TIMES}),
        json.dumps([[n, gap] for n, gap in enumerate(NTDS_GAPS, 1)]),
        json.dumps({"gap": dict(enumerate(NTDS_GAPS))}),
        json.dumps({"columns": ["gap"], "index": list(range(26)), "data": [[gap] for gap in NTDS_GAPS]}),
        table("{n},{gap}", "n,gap", "Total,250\nSource: NTDS\n"),
        table("{n},{gap}", "n,gap", "27,\n28,\n"),
        "n,gap\n" + "\n".join(reversed(table("{n},{gap}").split())),
    ],
)
def test_other_arrangements_give_the_same_history(history, text):
    assert history(text).times.tolist() == TIMES


@pytest.mark.parametrize(
    "text",
    [
        *(table("{gap}", "days", tail) for tail in ("(50)", "-50", "50+", "50*")),
        table("{time}", "time", "(300)"),
        table("{time}", "time", "(50)"),
        table("{gap},1", "time,indicator", "50,0"),
        table("{time},F", "time,state", "300,S"),
        table("{time},failure", "time,event", "300,end"),
        table("{time},1", "time,failures", "300,0"),
        table("{n},{gap}", "n,gap", "end,50"),
        table("{time}", "# end: 300\ntime"),
        json.dumps({"times": TIMES, "end": 300}),
    ],
)
def test_a_marked_quiet_tail_is_time_and_not_a_failure(history, text):
    read = history(text)
    assert (read.times.tolist(), read.end) == (TIMES, 300)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (table("{gap}", "gap_days"), "days"),
        (table("{gap}", "TBF (h)"), "hours"),
        (table("{n} {gap} 1", "Seconds"), "seconds"),
        (table("{n},{gap}", "n,gap\n,min"), "minutes"),
        (table("{gap}", "gap"), "time units"),
        (json.dumps({"gaps": NTDS_GAPS, "unit": "hours"}), "hours"),
    ],
)
def test_the_unit_comes_from_the_header_or_the_notes(history, text, unit):
    assert history(text).unit == unit
    assert history(text, unit="runs").unit == "runs"


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("gap\n4,5\n2\n10,25", 16.75),
        ("n;gap\n1;1.234,5\n2;2", 1236.5),
        ('n,gap\n1,"1,234"\n2,20', 1254),
        ("n,gap\n1,1.234\n2,20", 21.234),
        ("gap\n1 234\n20\n1\u00a0000", 2254),
        ("gap\n1e2\n2.5E-1", 100.25),
        ("cumulative time\n850\n1,234\n12,500", 12_500),
    ],
)
def test_numbers_are_read_with_either_decimal_mark(history, text, end):
    assert history(text).end == end


@pytest.mark.parametrize(
    ("text", "cure", "options", "failures", "end"),
    [
        ("7\n9\n6\n4\n5\n2\n0\n1", "--layout gaps or --layout counts", {"layout": "counts"}, 34, 8),
        ("7\n9\n6\n4\n5\n2\n0\n1", "--layout gaps or --layout counts", {"layout": "gaps"}, 8, 34),
        ("1\n3\n2\n8\n12\n15\n14\n20", "--layout counts", {"layout": "counts"}, 75, 8),
        ("1 7\n2 16\n3 22\n4 26\n5 31\n6 33\n7 33\n8 34", "--layout cumul", {"layout": "cumulative-counts"}, 34, 8),
        ("hours\n2\n5\n9", "--layout times or --layout gaps", {"layout": "times"}, 3, 9),
        (table("{gap}", "failures"), "--layout gaps", {"layout": "gaps"}, 26, 250),
        ("n;gap\n1;1.234\n2;20", "--decimal", {"decimal": ","}, 2, 1254),
        ("a,b\n1.5,7.5\n3.5,2.5\n0.5,4.5", "--column gap=1", {"columns": {"gap": "b"}}, 3, 14.5),
        ("10,7\n25,9\n32,6", "--separator ,", {"decimal": ",", "layout": "times"}, 3, 32.6),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(
    history, refusal, text, cure, options, failures, end
):
    assert cure in refusal(text)
    settled = history(text, **options)
    assert (settled.failures, settled.end) == (failures, end)


@pytest.mark.parametrize("bad", ["NaN", "inf", "n/a", "#DIV/0!", "9x", "about 9", "-9", "1e999"])
@pytest.mark.parametrize("header", ["gap\n", ""])
def test_a_bad_number_is_named_and_never_taken_for_a_header(refusal, bad, header):
    assert f"Line {1 + bool(header)}," in refusal(f"{header}{bad}\n" + table("{gap}"))
    assert f"Line {27 + bool(header)}," in refusal(header + table("{gap}", footer=f"{bad}\n4"))


def test_one_time_out_of_order_does_not_turn_times_into_gaps(refusal):
    assert "--layout times" in refusal(table("{time}", "time").replace("\n105\n", "\n15\n"))
    assert "Line 21," in refusal(table("{time}", "cumulative time").replace("\n105\n", "\n15\n"))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table("{time}", "gap"), "--layout times"),
        (table("{gap}", "gap", "250"), "sum of the others"),
        (table("{gap},{time}", "gap,time").replace("\n33,149", "\n3,149"), "line 23"),
        (table("{gap}", "gap").replace("\n33\n", "\n\n"), "line 24"),
    ],
)
def test_signs_of_a_mistake_give_a_warning(reading, flagged, text, warning):
    (given,) = reading(text).warnings
    assert warning in flagged(given)


def test_two_logs_in_one_file_are_not_run_together(refusal):
    assert "Line 28, 'n': '1' starts the numbering again" in refusal(table("{n},{gap}", "n,gap", table("{n},{gap}")))
    assert "Line 28, 'system': 'B' starts another log" in refusal(
        table("A,{n},{gap}", "system,n,gap", table("B,{n},{gap}"))
    )


@pytest.mark.parametrize("header", ["failure,gap\n", ""])
@pytest.mark.parametrize("number", ["NaN", ""])
def test_a_first_row_without_its_number_is_still_a_failure(history, header, number):
    assert history(header + number + table("{n},{gap}")[1:]).times.tolist() == TIMES


def test_a_guess_is_declared(reading, flagged):
    assert "--layout" in flagged(reading(table("{gap}")).notes[0])
    assert reading(table("{gap}", "gap")).notes == []
