"""A whole service in real processes, and a project in it that a tracker sends webhooks to."""

import itertools
import signal
import threading
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection
from pathlib import Path

import httpx
from sqlmodel import select

from srgm.settings import Settings
from srgm.store import jobs, stored_results
from srgm.store.database import Database
from srgm.store.tables import Delivery, Project
from tests.support import github
from tests.support.postgres import Postgres
from tests.support.processes import Processes, eventually, free_port

START = datetime.now(UTC) - timedelta(days=100)


def is_running(process):
    return process is not None and process.poll() is None


class Deployment:
    """Either `embedded`, on SQLite, or `celery`, on a PostgreSQL and a Redis of its own."""

    def __init__(self, mode, folder):
        self.processes = Processes(folder)
        self.traps = folder / "traps"
        self.traps.mkdir()
        self.server = self.worker = self.redis = self.client = None
        self.postgres = Postgres() if mode == "celery" else None
        self.port, self._redis_port = free_port(), free_port()
        self._names = (f"project-{number}" for number in itertools.count())
        url = self.postgres.url if self.postgres else f"sqlite:///{folder}/srgm.db"
        self.database = Database(Settings(database_url=url))
        self.processes.environment |= {
            "SRGM_DATABASE_URL": url,
            "SRGM_LEASE_SECONDS": "4",
            "SRGM_MAX_WAIT_SECONDS": "2",
            "PYTHONPATH": str(Path(__file__).with_name("traps")),
            "TRAPS": str(self.traps),
        }

    def start(self):
        """Start or thaw whatever is not running, and leave the rest to recover by itself."""
        self.start_backends()
        if not is_running(self.server):
            self.server, self.client = self.processes.serve(self.port)

    def start_backends(self):
        if self.postgres:
            self.postgres.start()
            if not is_running(self.redis):
                self.redis = self.processes.redis(self._redis_port)
            if not is_running(self.worker):
                self.worker = self.processes.srgm("worker", "--concurrency", 2)
            for process in (self.redis, self.worker):
                process.send_signal(signal.SIGCONT)

    @property
    def runner(self):
        """The process whose children run the jobs."""
        return self.worker or self.server

    def project(self):
        return WatchedProject(self, next(self._names))

    def logged(self, words):
        return self.processes.log.read_text(errors="replace").count(words)

    def clear_traps(self):
        for trap in self.traps.iterdir():
            trap.unlink()

    def close(self):
        self.processes.close()
        self.database.close()
        if self.postgres:
            self.postgres.close()


class WatchedProject:
    """Remembers which deliveries were acknowledged. Like GitHub, it never sends one again."""

    def __init__(self, deployment, slug):
        self.deployment, self.slug, self.path = deployment, slug, f"/v1/projects/{slug}"
        deployment.client.post("/v1/projects", json={"slug": slug}).raise_for_status()
        self.source = github.connect(deployment.client, self.path)
        self.acknowledged = {}
        self.statuses = []
        """Of every delivery in turn; None where no answer came."""
        self._hook = f"/v1/hooks/{self.source['id']}"
        self._numbers = itertools.count(1)
        self._trap = deployment.traps / slug

    def send(self, client=None):
        """Deliver a new defect, and give the status of the answer."""
        number, request = self._next_delivery()
        try:
            status = (client or self.deployment.client).post(self._hook, **request).status_code
        except httpx.TransportError:
            status = None
        return self._note(number, request, status)

    @contextmanager
    def half_sent(self):
        """A delivery whose body the server is waiting for. Gives the function that sends it."""
        number, request = self._next_delivery()
        headers = request["headers"] | {"Content-Length": len(request["content"]), "Expect": "100-continue"}
        with closing(HTTPConnection("127.0.0.1", self.deployment.port, timeout=60)) as connection:
            connection.request("POST", self._hook, headers=headers)
            assert b" 100 " in connection.sock.recv(100)

            def finish():
                connection.send(request["content"])
                return self._note(number, request, connection.getresponse().status)

            yield finish

    def _next_delivery(self):
        number = next(self._numbers)
        return number, github.signed(self.source, github.issue_event(number, START + timedelta(days=number**0.5)))

    def _note(self, number, request, status):
        if status == 200:
            self.acknowledged[request["headers"]["X-GitHub-Delivery"]] = f"Fault {number}"
        self.statuses.append(status)
        return status

    @contextmanager
    def streaming(self, clients=(None, None, None)):
        """Send from three connections at once for as long as this is open, and a little before and after."""
        stopping = threading.Event()

        def send_until_stopped(client):
            while not stopping.wait(0.1):
                self.send(client)

        senders = [threading.Thread(target=send_until_stopped, args=(client,)) for client in clients]
        for sender in senders:
            sender.start()
        try:
            self.wait_for(200)
            yield
            self.wait_for(200)
        finally:
            stopping.set()
            for sender in senders:
                sender.join()

    def wait_for(self, status, times=6):
        """Until so many more deliveries have had this answer."""
        since = len(self.statuses)
        eventually(lambda: self.statuses[since:].count(status) >= times)

    def set_trap(self, kind):
        """Have its fits `hang`, `fail` or `kill` their worker. A link appears whole, where a file would not."""
        self._trap.symlink_to(kind)

    def lift_trap(self):
        self._trap.unlink()

    def caught(self):
        """The process id of each fit that has met the trap."""
        record = self._trap.with_suffix(".caught")
        return [int(line) for line in record.read_text().split()] if record.exists() else []

    def hold_mid_fit(self):
        """Stop its next fit halfway, and give the id of the process that holds the lease."""
        before = len(self.caught())
        self.set_trap("hang")
        assert self.send() == 200
        pid = eventually(lambda: self.caught()[before:])[0]
        assert self.stored()[2].lease is not None
        return pid

    def stored(self):
        """Its row, its standing view and that view's job. A GET might ask for a refit, and this cannot."""
        with self.deployment.database.snapshot() as session:
            project = session.exec(select(Project).where(Project.slug == self.slug)).one()
            view = stored_results.status(session, project.id, stored_results.Query())
            return project, view, jobs.find(session, jobs.COMPUTE, str(view.id))

    def is_fresh(self):
        project, view, job = self.stored()
        return view.data_version == project.data_version and job.due_at is None

    def get(self, route, **params):
        return self.deployment.client.get(f"{self.path}/{route}", params=params)

    def check_nothing_is_lost(self):
        """Each acknowledged delivery is stored once, none is half stored, and the forecast catches up unasked."""
        eventually(self.is_fresh)
        with self.deployment.database.read() as session:
            logged = select(Delivery.tracker_delivery_id).where(Delivery.source_id == self.source["id"])
            deliveries = session.exec(logged).all()
        pages = [self.get("defects", limit=1000, offset=at).json() for at in range(0, len(self.statuses), 1000)]
        titles = [defect["title"] for page in pages for defect in page["items"]]
        assert self.acknowledged
        assert set(self.acknowledged) <= set(deliveries)
        assert set(self.acknowledged.values()) <= set(titles)
        assert len(deliveries) == len(set(deliveries)) == len(titles) == len(set(titles))
        forecast = self.get("forecast").json()
        assert (forecast["observed"]["defects"], forecast["stale"], forecast["error"]) == (len(titles), False, None)
