"""Input past the limits, against a real server whose memory is capped."""

import io
import json
import resource
import socket
import zipfile
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path

import httpx
import openpyxl
import pytest
from fastapi.routing import iter_route_contexts
from sqlalchemy import func
from sqlmodel import select

from api.http import bodies
from srgm.store import jobs, stored_results
from srgm.store.tables import Job, StoredResult
from tests.support import github, require
from tests.support.processes import Processes, eventually

MIB = 2**20
HEADROOM = 500 * MIB
JSON = {"Content-Type": "application/json"}
PROJECT = "/v1/projects/shop"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """An administrator's client for a server that may grow by HEADROOM and no more."""
    require(hasattr(resource, "prlimit"), "only Linux can cap a running process's memory")
    processes = Processes(tmp_path_factory.mktemp("capped"))
    try:
        process, client = processes.serve()
        client.post("/v1/projects", json={"slug": "shop"})
        status = dict(line.split(":", 1) for line in Path(f"/proc/{process.pid}/status").read_text().splitlines())
        cap = int(status["VmData"].split()[0]) * 1024 + HEADROOM
        resource.prlimit(process.pid, resource.RLIMIT_DATA, (cap, cap))
        yield client
        assert client.get("/readyz").is_success and "Traceback" not in processes.log.read_text()
    finally:
        processes.close()


def connect(server):
    return socket.create_connection(("127.0.0.1", server.base_url.port), timeout=60)


def begin(connection, method, path, length, *headers):
    lines = [f"{method} {path} HTTP/1.1", "Host: localhost", f"Content-Length: {length}", *headers, "", ""]
    connection.sendall("\r\n".join(lines).encode())


def status_on(connection):
    return int(connection.recv(4096).split()[1])


def workbook_that_unpacks_to(size):
    plain, packed = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(plain)
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            with target.open(name, "w") as part:
                part.write(source.read(name))
                for _ in range(size // MIB if "sheet1" in name else 0):
                    part.write(b" " * MIB)
    return packed.getvalue()


def nested_gates(depth):
    structure = b'{"series":[' * depth + b'"a"' + b"]}" * depth
    return b'{"parts":{"a":{"reliability":0.9}},"structure":%s}' % structure


TOO_MUCH = {
    "a long body": (f"{PROJECT}/events", lambda: b" " * (5 * MIB + 1), 413, "5 MiB"),
    "a long body of unstated length": (f"{PROJECT}/events", lambda: iter([b" " * MIB] * 6), 413, "5 MiB"),
    "deep JSON": (f"{PROJECT}/events", lambda: b"[" * 100_000 + b"]" * 100_000, 413, "nested over 200"),
    "JSON of many parts": (f"{PROJECT}/events", lambda: b"[" + b"{}," * MIB + b"{}]", 413, "500,000 objects"),
    "deep JSON in UTF-16": (f"{PROJECT}/events", lambda: ('["\\"",' + "[" * 100_000).encode("utf-16"), 400, "UTF-8"),
    "a number of many digits": (f"{PROJECT}/events", lambda: b"9" * MIB, 400, "cannot be read"),
    "many events": (f"{PROJECT}/events", lambda: json.dumps([{}] * 10_001), 422, "at most 10000"),
    "a deep structure": ("/v1/system", lambda: nested_gates(90), 422, "30 levels"),
    "a long file": (f"{PROJECT}/imports", lambda: iter([b" " * MIB] * 96), 413, "100 MB"),
    "many rows": (f"{PROJECT}/imports", lambda: b"time\n" + b"1\n" * 1_100_000, 413, "1,000,000 rows"),
    "a deep file": (f"{PROJECT}/imports", lambda: b"[" * 100_000 + b"]" * 100_000, 413, "nested more than 100"),
    "a swelling workbook": (f"{PROJECT}/imports", lambda: workbook_that_unpacks_to(HEADROOM + MIB), 413, "200 MB"),
    "a deep report": (f"{PROJECT}/stages?id=1", lambda: b"<testsuite>" * 100_000, 413, "100 levels"),
    "a long sign-in": ("/sign-in", lambda: b"&" * MIB, 413, "16 KiB"),
}


@pytest.mark.parametrize("case", TOO_MUCH)
def test_too_much_is_refused_with_the_limit_and_stores_nothing(server, case):
    path, content, status, words = TOO_MUCH[case]
    headers = {"Content-Type": "application/x-www-form-urlencoded"} if path == "/sign-in" else JSON
    response = server.post(path, content=content(), headers=headers)
    assert response.status_code == status and words in response.text, response.text
    assert server.get(PROJECT).json()["data_version"] == 0


def test_a_body_at_the_limit_is_taken_whatever_brackets_its_text_holds(server):
    body = json.dumps({"description": '"[{' * 600}).encode().ljust(5 * MIB)
    assert server.patch(PROJECT, content=body, headers=JSON).json()["description"] == '"[{' * 600


def test_a_horizon_past_the_limit_is_refused(server):
    response = server.get(f"{PROJECT}/forecast", params={"horizon": 1e13})
    assert (response.status_code, response.json()["field"]) == (422, "horizon")


def test_without_a_token_no_route_but_the_webhook_waits_for_a_large_body(server, sqlite_service):
    """Only the headers are sent, so an answer shows that the body was never asked for."""
    statuses = {}
    for route in iter_route_contexts(sqlite_service.app.routes):
        for method in set(route.methods or ()) - {"GET", "HEAD"}:
            form = "application/x-www-form-urlencoded"
            headers = ("Authorization: Bearer guess", f"Content-Type: {JSON['Content-Type'] if route.tags else form}")
            if route.path != "/v1/hooks/{source}":
                with connect(server) as connection:
                    path = route.path.replace(":path", "").format_map(dict.fromkeys(route.param_convertors, "1"))
                    begin(connection, method, path, bodies.MAX_ANONYMOUS_JSON_BYTES + 1, *headers)
                    statuses[method, route.path] = status_on(connection)
    for open_to_all in ("/sign-in", "/sign-in/password", "/welcome/{link}", "/first-account"):
        assert statuses.pop(("POST", open_to_all)) == 413
    assert set(statuses.values()) == {401}


def test_headers_without_end_are_cut_off(server):
    assert server.get("/healthz", headers={"X-Long": "a" * 60_000}).status_code == 200
    with connect(server) as connection:
        connection.sendall(b"GET /healthz HTTP/1.1\r\nX-Long: ".ljust(64 * 1024 + 1, b"a"))
        answer = connection.makefile("rb").read()
    assert answer.startswith(b"HTTP/1.1 431") and "64 KiB" in json.loads(answer.partition(b"\r\n\r\n")[2])["detail"]


def test_unsigned_large_webhooks_fill_neither_the_memory_nor_the_way_of_small_ones(server):
    server.post("/v1/projects", json={"slug": "busy"})
    source = github.connect(server, "/v1/projects/busy")
    event = github.issue_event(1, datetime.now(UTC))
    large = json.dumps(event).encode().ljust(24 * MIB)
    count = HEADROOM // len(large) + 4
    with ExitStack() as stack:
        connections = [stack.enter_context(connect(server)) for _ in range(count)]
        for connection in connections:
            begin(connection, "POST", httpx.URL(source["webhook_url"]).path, len(large) + 1)
            with suppress(ConnectionError):
                connection.sendall(large)
        assert github.deliver(server, source, event).status_code == 200
        for connection in connections:
            connection.sendall(b" ")
        statuses = [status_on(connection) for connection in connections]
    assert set(statuses) == {401, 429} and statuses.count(401) <= bodies.MAX_HELD_BYTES // len(large) + 1
    eventually(lambda: github.deliver(server, source, large).status_code == 200)


def test_a_read_token_cannot_queue_or_store_unbounded_work(service, monkeypatch):
    monkeypatch.setattr(stored_results, "MAX_WAITING", 4)
    monkeypatch.setattr(stored_results, "MAX_STORED_QUESTIONS", 6)
    project, other = service.project(), service.project("other")
    reader = service.token("read")

    def ask(path, horizon):
        return service.get(f"{path}/forecast", params={"horizon": horizon}, headers=reader)

    for first in (10, 20, 30):
        answers = [ask(project, first + step) for step in range(6)]
        assert [answer.status_code for answer in answers] == [202] * 4 + [429] * 2
        assert answers[-1].headers["retry-after"] and ask(other, 1).status_code in (200, 202)
        assert service.get(f"{project}/readiness", headers=reader).status_code in (200, 202)
        service.run_jobs()
    with service.database.read() as session:
        for own in ([StoredResult.project_id == 1], [Job.project_id == 1, Job.kind == jobs.COMPUTE]):
            assert session.exec(select(func.count()).where(*own)).one() == 6 + 1
