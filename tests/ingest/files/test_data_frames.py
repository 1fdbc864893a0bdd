import io
import subprocess
import sys

import pandas as pd
import pytest

import srgm
from srgm.ingest.files import read_defects

EXPORT = """key,title,type,severity,component,release,created,closed
S-2,Cart,Bug,critical,cart;web,2.0,2026-02-05,
S-1,Web,Bug,low,web,2.10,2026-02-01 09:30,2026-02-20
S-3,Docs,Task,low,web,2.0,2026-02-03,
"""


@pytest.fixture
def export(tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT)
    return tmp_path / "export.csv"


def facts(history):
    return history.times.tolist(), history.end, history.start, history.severities, history.open_defects


def test_defects_come_one_a_row_oldest_first(export):
    frame = read_defects(export)
    assert frame.iloc[0].tolist() == [
        *("S-1", "Web", pd.Timestamp("2026-02-01 09:30Z"), pd.Timestamp("2026-02-20 00:00Z")),
        *("low", ["2.10"], ["web"]),
    ]
    assert frame.loc[frame.fixed_at.isna() & (frame.severity >= "high"), "components"].tolist() == [["cart", "web"]]


def test_the_options_are_those_of_read(export):
    assert read_defects(export, release="2.0").key.tolist() == ["S-2"]
    assert read_defects(export, until="2026-02-04").fixed_at.isna().tolist() == [True]
    assert read_defects(export, until=1).key.tolist() == ["S-1"]
    assert len(read_defects(export, rules={"count_all": True}, timezone="+02:00")) == 3
    assert read_defects(export, release="2.10", min_severity="high").columns.tolist() == [*read_defects(export)]


def test_its_own_output_reads_back_the_same(export):
    frame = read_defects(export)
    frame.at[0, "components"] = ["search, filters"]
    assert facts(srgm.read(frame)) == facts(srgm.read(export))
    assert facts(srgm.read(frame.set_index("found_at"))) == facts(srgm.read(export))
    pd.testing.assert_frame_equal(read_defects(frame), frame)


def test_unknown_fixes_stay_unknown():
    frame = read_defects(pd.DataFrame({"created": pd.to_datetime(["2026-02-01", "2026-02-03"])}))
    assert "fixed_at" not in frame and srgm.read(frame).open_defects is None


@pytest.mark.parametrize("name", ["jira-en.csv", "gitlab.csv", "azure-devops.csv", "pysrat-times.csv"])
def test_a_frame_or_parquet_of_a_file_reads_as_the_file(samples, history, name):
    frame, saved = pd.read_csv(samples / name), io.BytesIO()
    frame.to_parquet(saved)
    assert facts(srgm.read(frame)) == facts(history(saved.getvalue())) == facts(srgm.read(samples / name))


@pytest.mark.parametrize(
    ("frame", "failures", "end"),
    [
        (pd.Series([1.125, 2.5, 0.375], name="gap"), 3, 4),
        (pd.DataFrame({"gap": pd.to_timedelta([30, 90], unit="s")}), 2, 120),
        (pd.DataFrame({"count": [5, 3]}, index=pd.date_range("2026-02-02", periods=2, freq="7D")), 8, 14),
        (pd.DataFrame({"count": [5, 3]}, index=pd.period_range("2026-01", periods=2, freq="M")), 8, 59),
    ],
)
def test_failure_logs_may_be_frames(frame, failures, end):
    history = srgm.read(frame)
    assert (history.failures, history.end) == (failures, end)


def test_what_holds_no_defects_is_refused(samples):
    for source, cure in (
        (samples / "casre-gaps.DAT", "Use srgm.read"),
        ([1], "DataFrame"),
        (pd.DataFrame(), "no rows"),
    ):
        with pytest.raises(srgm.InputError, match=cure):
            read_defects(source)


def test_reading_a_file_does_not_load_pandas(export):
    code = f"import srgm, sys; srgm.read({str(export)!r}); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
