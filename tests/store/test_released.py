"""What each release stored, opened by today's code."""

from contextlib import closing

import pytest
from sqlalchemy import JSON, MetaData

from srgm.service import archives
from srgm.settings import Settings
from srgm.store import jobs, projects
from srgm.store.database import Database
from tests.store.make_released import FOLDER, SECRET_KEY, SHOP, read, send_issues
from tests.support import dumps
from tests.support.service import Service

RELEASED = sorted(FOLDER.glob("*.jsonl"), key=lambda path: [int(part) for part in path.stem.split(".")])


def as_far_as(old, new):
    """`new` without the fields that `old` lacks, since a later release may add some."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: as_far_as(old[name], new[name]) for name in old if name in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [as_far_as(*pair) for pair in zip(old, new, strict=True)]
    return new


def check_answers(service, answers):
    for path, old in answers.items():
        assert as_far_as(old, service.ok("GET", path)) == old, path


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_a_released_database_still_reads_matches_repeats_and_recomputes(database_url, path):
    rows, answers, forecasts = read(path)
    with closing(Database(Settings(database_url=database_url))) as database:
        dumps.load(database, rows)
    with Service(database_url, secret_key=SECRET_KEY) as service, closing(service.database):
        check_answers(service, answers)
        for decision in rows["decision"]:
            check_answers(service, {f"{SHOP}/decisions/{decision['id']}": decision["evidence"]})
        # A migration may drop stored results, but one that is kept must still be readable.
        for route in ("forecast", "readiness", "sections", "series", "fits?release=1.0", "export"):
            assert service.get(f"{SHOP}/{route}").status_code in (200, 202), route

        with projects.changing(service.database, rows["project"][0]["id"]) as (session, project):
            projects.mark_changed(session, project)
        for forecast in forecasts:
            service.get(forecast)
        assert service.run_jobs() >= len(forecasts)
        check_answers(service, forecasts)
        sections = service.ok("GET", f"{SHOP}/sections")
        assert (len(sections["growth"]["stages"]), len(sections["system"]["parts"])) == (2, 3)

        assert service.run_jobs(jobs.IMPORT) >= 1, "issues are derived again, or waiting files imported"
        for forecast in forecasts:
            service.get(forecast)
        service.run_jobs()
        check_answers(service, forecasts | {path: old for path, old in answers.items() if "/defects" in path})

        def stored():
            listed = service.ok("GET", f"{SHOP}/defects?include_excluded=true")["items"]
            return [defect | {"reference": None, "components": None} for defect in listed], dumps.rows_of(
                service.database
            )["fact"]

        before = stored()
        sources = service.ok("GET", f"{SHOP}/sources")["items"]
        # A reader may take more from a delivery than it did then, such as a component, and that is news once.
        assert set(send_issues(service, sources)) <= {"unchanged", "stored"}
        assert set(send_issues(service, sources)) == {"unchanged"}
        assert stored() == before
        assert (service.ok("GET", f"{SHOP}/ledger")["items"][-1]["kind"] == "earlier") == (path.stem == "1.0.0")
        assert not service.database.keys.has_met_locked
        if path.stem != "1.0.0":
            assert service.ok("GET", "/v1/projects/busy/defects")["total"] == 2, "the interrupted import is finished"
        service.project("new")


def test_the_latest_has_a_row_in_every_table_and_every_kind_of_json(tmp_path):
    rows = read(RELEASED[-1])[0]
    with closing(Database(Settings(database_url=f"sqlite:///{tmp_path}/srgm.db"))) as database:
        dumps.load(database, rows)
        its_tables = MetaData()
        its_tables.reflect(database.engine)
    for table in its_tables.sorted_tables:
        assert rows[table.name]
        for column in table.c:
            if isinstance(column.type, JSON):
                assert any(row[column.name] for row in rows[table.name]), column
    assert {fact["kind"] for fact in rows["fact"]} == set(archives._CHECKS)
