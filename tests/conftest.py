import gc
import json
import os
import shutil

for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_name, "1")

import pytest  # noqa: E402
from click.testing import CliRunner  # noqa: E402
from hypothesis import settings  # noqa: E402

from tests.support import NTDS_GAPS, ROOT, require  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


# Generated requests, every role against every route, whole databases, loopback receivers, and long stories.
_SLOW_FILES = (
    "test_access",
    "test_backups",
    "test_demo_projects",
    "test_extreme_figures",
    "test_generated_requests",
    "test_notifications",
    "test_partial_evidence",
    "test_released",
    "test_slips",
)
_SLOW_FOLDERS = ("faults", "deploy", "end_to_end")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        starts_processes = {"processes", "browser"} & set(item.fixturenames)
        if starts_processes or item.path.parent.name in _SLOW_FOLDERS or item.path.stem in _SLOW_FILES:
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    # Otherwise every full collection walks all the modules and tests that are loaded by now.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of benchmark data and public samples that lies beside the checkout."""
    folder = ROOT.parent / "shared"
    require((folder / "forecast-benchmark").is_dir(), "../shared is not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def streams(shared):
    return json.loads((shared / "forecast-benchmark" / "streams.json").read_text())


@pytest.fixture(scope="session")
def ntds():
    from itertools import accumulate

    from srgm import History

    return History.from_times(list(accumulate(NTDS_GAPS)), unit="days")


@pytest.fixture
def run():
    """Runs `srgm` in this process; the result has exit_code, stdout and stderr."""
    from srgm.cli.main import cli

    return lambda *arguments, **options: CliRunner().invoke(cli, [str(word) for word in arguments], **options)


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """An empty database of each kind in turn."""
    from tests.support.service import scratch_postgresql

    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path}/srgm.db"
    else:
        with scratch_postgresql() as url:
            yield url


def _serving(database_url):
    from tests.support.service import Service

    with Service(database_url) as client:
        yield client
    client.database.close()


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    from tests.support.service import migrated

    file = tmp_path_factory.mktemp("template") / "srgm.db"
    migrated(f"sqlite:///{file}")
    return file


@pytest.fixture(scope="session")
def postgresql_template():
    from tests.support.service import migrated, scratch_postgresql

    with scratch_postgresql() as url:
        yield migrated(url)


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def service(request):
    """The service on each database in turn."""
    return request.getfixturevalue(f"{request.param}_service")


@pytest.fixture
def sqlite_service(sqlite_template, tmp_path):
    """The service on SQLite alone, for tests that the database cannot affect."""
    yield from _serving(f"sqlite:///{shutil.copy(sqlite_template, tmp_path)}")


@pytest.fixture
def postgresql_service(postgresql_template):
    from tests.support.service import scratch_postgresql

    with scratch_postgresql(postgresql_template) as url:
        yield from _serving(url)


@pytest.fixture
def processes(tmp_path):
    """Starts real processes. Their log is shown if the test fails."""
    from tests.support.processes import Processes

    started = Processes(tmp_path)
    yield started
    started.close()
    if started.log.exists():
        print(started.log.read_text(errors="replace")[-20_000:])


@pytest.fixture
def travel(monkeypatch):
    """`travel(days=15)` moves the clock of this process on from where it is."""
    from datetime import datetime, timedelta

    from srgm import clock

    class Moved(datetime):
        offset = timedelta()

        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + cls.offset

    def move(**length):
        Moved.offset += timedelta(**length)

    monkeypatch.setattr(clock, "datetime", Moved)
    return move
