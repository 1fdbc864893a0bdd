import pytest

from tests.support.browser import chromium
from tests.support.processes import Processes


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """An administrator's client of a real server, which a module's tests share."""
    processes = Processes(tmp_path_factory.mktemp("server"))
    try:
        yield processes.serve()[1]
    finally:
        processes.close()


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started
