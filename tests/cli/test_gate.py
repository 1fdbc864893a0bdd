import json
import time
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from srgm.examples import DIRECTORY
from tests.support.processes import free_port
from tests.support.releases import decaying, tracked, write_export
from tests.support.service import ADMIN_TOKEN, defect_events

NTDS = DIRECTORY / "ntds.csv"
SERVER = ["--server", "http://testserver", "--token", ADMIN_TOKEN, "--project", "shop"]


def written(folder, text, encoding="utf-8"):
    (folder / "policy").write_text(text, encoding)
    return folder / "policy"


@pytest.mark.parametrize(
    ("until", "code", "verdict"), [(2000, 0, "go"), (105, 1, "no-go"), (40, 3, "insufficient-evidence")]
)
def test_the_exit_code_is_the_verdict(run, until, code, verdict):
    result = run("gate", NTDS, "--until", until, "--json")
    assert (result.exit_code, json.loads(result.stdout)["verdict"]) == (code, verdict)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('[[criteria]]\nkind = "mtbf"\nat_least = 0.5', "utf-8"),
        ('{"criteria": [{"kind": "mtbf", "at_least": 0.5}]}', "utf-8-sig"),
        ('{"criteria": [{"kind": "mtbf", "at_least": 0.5}]}', "utf-16"),
    ],
)
def test_a_policy_file_replaces_the_default(run, tmp_path, text, encoding):
    result = run("gate", NTDS, "--policy", written(tmp_path, text, encoding))
    assert result.exit_code == 0, result.output
    assert "default" not in result.stdout


@pytest.mark.parametrize("text", ["", "{}", "criteria = []", "[[criterion]]\nkind = 'mtbf'", "{", " " * 2**21], ids=len)
def test_an_unusable_policy_file_is_bad_input_and_not_a_verdict(run, tmp_path, text):
    result = run("gate", NTDS, "--until", 2000, "--policy", written(tmp_path, text))
    assert (result.exit_code, result.stdout) == (2, "")
    assert "policy" in result.stderr


@pytest.mark.parametrize(("failures", "code"), [(0, 0), (40, 1)])
def test_stages_of_test_runs_reach_their_criterion(run, tmp_path, failures, code):
    policy = written(tmp_path, '[[criteria]]\nkind = "run-reliability"\nat_least = 0.95')
    (tmp_path / "stages.csv").write_text(f"runs,failures\n200,{failures}")
    assert run("gate", NTDS, "--policy", policy).exit_code == 3
    assert run("gate", NTDS, "--policy", policy, "--stages", tmp_path / "stages.csv").exit_code == code


def test_an_old_file_is_judged_as_of_its_end_unless_the_policy_limits_silence(run, tmp_path):
    export = write_export(tmp_path / "bugs.csv", tracked(start=datetime(2020, 1, 1, tzinfo=UTC)))
    result = run("gate", export)
    assert result.exit_code == 0
    assert "Warning: the data end on 19 Apr 2020" in result.stdout
    limit = written(tmp_path, "max_silence_days = 14")
    assert run("gate", export, "--policy", limit).exit_code == 3
    fresh = write_export(tmp_path / "fresh.csv", tracked(start=datetime.now(UTC) - timedelta(days=401)))
    assert run("gate", fresh, "--policy", limit, "--until", "now").exit_code == 0


def test_quiet_time_that_has_not_happened_earns_no_go(run, tmp_path):
    export = write_export(tmp_path / "bugs.csv", tracked(start=datetime.now(UTC) - timedelta(days=400)))
    assert run("gate", export, "--until", 800).exit_code == 3


def test_an_export_that_looks_cut_off_earns_no_go_until_that_is_accepted(run, tmp_path):
    export = write_export(tmp_path / "bugs.csv", tracked(total=1000))
    assert run("gate", export).exit_code == 3
    assert run("gate", export, "--accept-warnings").exit_code == 0


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        [NTDS, "--project", "shop"],
        [*SERVER, "--until", "5"],
        [*SERVER, "--design", DIRECTORY / "design-template.toml"],
        [*SERVER, "--record", "", "--as-of", "2025-01-01"],
    ],
)
def test_an_option_that_would_be_ignored_is_refused(run, arguments):
    assert run("gate", *arguments, env={"SRGM_SERVER": None}).exit_code == 2


def test_an_unreachable_server_exits_with_4(run):
    assert run("gate", "--server", f"http://127.0.0.1:{free_port()}", *SERVER[2:]).exit_code == 4


@pytest.fixture
def shop(sqlite_service, monkeypatch):
    """A project whose defects ran out long ago, on a service whose worker runs while the command waits."""
    monkeypatch.setattr(httpx, "request", lambda *where, timeout, **rest: sqlite_service.request(*where, **rest))
    monkeypatch.setattr(time, "sleep", lambda seconds: sqlite_service.run_jobs())
    project, now = sqlite_service.project(), datetime.now(UTC)
    sqlite_service.events(project, *defect_events(decaying(120, 20, 400), now - timedelta(days=400)))
    sqlite_service.events(project, *defect_events([0], now - timedelta(hours=2), prefix="last", fixed_after=0.01))
    sqlite_service.events(project, {"type": "observed", "until": now.isoformat()})
    return project


def test_it_waits_for_a_fresh_verdict_and_never_passes_a_stale_one(run, sqlite_service, shop):
    assert run("gate", *SERVER, "--wait", 0).exit_code == 4
    assert run("gate", *SERVER).exit_code == 0
    late = defect_events([0], datetime.now(UTC), prefix="late", fixed_after=None, severity="critical")
    sqlite_service.events(shop, *late)
    # A blocker needs no forecast, but a burst of lesser defects does.
    assert run("gate", *SERVER, "--wait", 0).exit_code == 1
    burst = defect_events([0] * 9, datetime.now(UTC), prefix="burst", fixed_after=0)
    sqlite_service.events(shop, late[0] | {"fixed_at": datetime.now(UTC).isoformat()}, *burst)
    assert run("gate", *SERVER, "--wait", 0).exit_code == 3
    assert run("gate", *SERVER, "--wait", 0, "--record", "").exit_code == 4
    sqlite_service.events(shop, late[0] | {"id": "later"})
    result = run("gate", *SERVER, "--json")
    assert (result.exit_code, json.loads(result.stdout)["stale"]) == (1, False)


def test_a_past_date_and_what_ifs_reach_the_server(run, shop):
    early = (datetime.now(UTC) - timedelta(days=385)).date()
    result = run("gate", *SERVER, "--as-of", early, "--ship-date", early + timedelta(days=30))
    assert result.exit_code == 1, result.output
    assert "If you ship on" in result.stdout


def test_a_decision_is_recorded_with_the_verdict_that_was_printed(run, sqlite_service, shop):
    assert run("gate", *SERVER, "--record", "build 41").exit_code == 0
    [decision] = sqlite_service.ok("GET", f"{shop}/decisions")["items"]
    assert (decision["decision"], decision["verdict"], decision["note"]) == ("ship", "go", "build 41")


@pytest.mark.parametrize(("reply", "code"), [({"verdict": "go"}, 4), ({"stale": True}, 3)])
def test_a_go_is_believed_only_in_a_whole_and_fresh_reply(run, monkeypatch, reply, code):
    whole = json.loads(run("gate", NTDS, "--until", 2000, "--json").stdout) if "stale" in reply else {}
    monkeypatch.setattr(httpx, "request", lambda *_, **__: httpx.Response(200, json=whole | reply))
    assert run("gate", *SERVER, "--wait", 0).exit_code == code
