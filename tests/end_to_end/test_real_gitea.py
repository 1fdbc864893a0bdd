"""A real Gitea and a real server. Whatever is done in Gitea, by back-to-back calls, srgm must end in its state."""

import random
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

from tests.support.gitea import OWNER, running_gitea
from tests.support.processes import Processes, eventually
from tests.support.senders import connect

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]

LABELS = ("bug", "critical", "duplicate", "area/cart", "question")


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    with running_gitea() as gitea, closing(Processes(tmp_path_factory.mktemp("srgm"))) as processes:
        yield *gitea, processes.serve()[1]


class Repository:
    """A private repository in Gitea, and the srgm project that follows it."""

    def __init__(self, servers, name):
        self.gitea, self.token, self.gitea_database, self.srgm = servers
        self.name, self.path, self.project = f"{OWNER}/{name}", f"/repos/{OWNER}/{name}", f"/v1/projects/{name}"
        self.gitea.post("/user/repos", json={"name": name, "private": True, "auto_init": True}).raise_for_status()
        self.labels = {label: self.call("POST", "/labels", name=label, color="#000000")["id"] for label in LABELS}
        self.milestones = {title: self.call("POST", "/milestones", title=title)["id"] for title in ("1.0", "2.0")}
        self.srgm.post("/v1/projects", json={"slug": name}).raise_for_status()
        self.source_path, self.source = connect(self.srgm, self.project, "gitea")

    def call(self, method, path, **body):
        reply = self.gitea.request(method, self.path + path, json=body or None).raise_for_status()
        return reply.json() if reply.content else None

    def add_webhook(self, content_type="json"):
        config = {"url": self.source["webhook_url"], "secret": self.source["secret"], "content_type": content_type}
        self.call("POST", "/hooks", type="gitea", active=True, events=["issues", "release"], config=config)

    def live(self, life):
        """Open an issue with the labels before the colon, and take it through the steps after it."""
        labels, _, steps = life.partition(":")
        number = self.call("POST", "/issues", title=life, labels=[self.labels[each] for each in labels.split()])[
            "number"
        ]
        issue = f"/issues/{number}"
        for step in steps.split():
            word = step[1:]
            match step[0]:
                case "+":
                    self.call("POST", f"{issue}/labels", labels=[self.labels[word]])
                case "-":
                    self.call("DELETE", f"{issue}/labels/{self.labels[word]}")
                case "=":
                    self.call("PUT", f"{issue}/labels", labels=[self.labels[each] for each in word.split(",")])
                case "@":
                    self.call("PATCH", issue, milestone=self.milestones.get(word, 0))
                case _ if step in ("clear", "delete"):
                    self.call("DELETE", f"{issue}/labels" if step == "clear" else issue)
                case _:
                    changes = {"close": {"state": "closed"}, "reopen": {"state": "open"}, "edit": {"title": "Edited"}}
                    self.call("PATCH", issue, **changes[step])
        return issue

    def wait_for_webhooks(self):
        """Gitea marks a delivery before it sends it, and stores the answer afterwards."""

        def unanswered():
            with closing(sqlite3.connect(f"file:{self.gitea_database}?mode=ro", uri=True, timeout=30)) as database:
                return database.execute("SELECT count(*) FROM hook_task WHERE NOT is_succeed").fetchone()[0]

        eventually(lambda: unanswered() == 0)

    def sync(self, **params):
        if self.srgm.get(self.source_path).json()["sync"] is None:
            site = str(self.gitea.base_url).removesuffix("/api/v1/")
            settings = {"url": site, "projects": [self.name], "token": self.token}
            self.srgm.put(f"{self.source_path}/sync", json=settings).raise_for_status()
        else:
            self.srgm.post(f"{self.source_path}/sync", params=params).raise_for_status()
        eventually(lambda: self.srgm.get(self.source_path).json()["sync"]["status"] in ("done", "failed"))
        state = self.srgm.get(self.source_path).json()["sync"]
        assert (state["status"], state["error"], state["unreadable"]) == ("done", None, [])

    def in_gitea(self):
        """The defects by the default rules, worked out here from Gitea's own listing."""
        issues, page = [], 1
        while more := self.gitea.get(
            f"{self.path}/issues", params={"state": "all", "type": "issues", "page": page}
        ).json():
            issues, page = issues + more, page + 1
        defects = {}
        for issue in issues:
            labels, closed = {label["name"] for label in issue["labels"]}, issue["state"] == "closed"
            if "bug" in labels and not (closed and "duplicate" in labels):
                defects[f"#{issue['number']}"] = {
                    "title": issue["title"],
                    "severity": "critical" if "critical" in labels else "medium",
                    "components": ["cart"] * ("area/cart" in labels),
                    "releases": [issue["milestone"]["title"]] if issue["milestone"] else [],
                    "found_at": datetime.fromisoformat(issue["created_at"]),
                    "fixed_at": datetime.fromisoformat(issue["closed_at"]) if closed else None,
                }
        return defects

    def in_srgm(self):
        listing = self.srgm.get(f"{self.project}/defects", params={"limit": 200}).raise_for_status().json()
        defects = {
            each["reference"]: {name: each[name] for name in ("title", "severity", "components", "releases")}
            | {name: each[name] and datetime.fromisoformat(each[name]) for name in ("found_at", "fixed_at")}
            for each in listing["items"]
        }
        assert len(defects) == listing["total"]
        return defects

    def ship_dates(self):
        releases = self.srgm.get(f"{self.project}/releases").json()["items"]
        return {release["name"]: release["ships_at"][:10] for release in releases if release["ships_at"]}


@pytest.fixture
def repository(servers, request):
    return Repository(servers, f"shop-{request.session.items.index(request.node)}")


LIVES = [
    *("bug:", "question:", ": +bug", "bug: -bug", "bug: -bug +bug", "bug critical: -critical", "bug: +critical"),
    *("bug: +critical -critical +critical", "bug critical: clear", "bug critical: clear +bug", "bug: +area/cart"),
    *("bug area/cart: -area/cart", "bug: close", "bug: close reopen", "bug: close reopen close", "bug: close edit"),
    *("bug: close reopen close reopen", "bug: +duplicate close", "bug: close +duplicate", "question: close +bug"),
    *("bug: +duplicate close reopen", "bug: +duplicate close -duplicate", "bug: @1.0", "bug: @2.0 @1.0"),
    *("bug: @1.0 @", "bug: @1.0 @ @2.0 close", "bug: edit", "bug critical: delete", "bug: close delete"),
    *("bug critical: -bug -critical", "bug critical: =bug,critical,question"),
]


def random_lives(count, *more_steps):
    steps = ["close", "reopen", "edit", "clear", "+bug", "@", "@1.0", "@2.0", *more_steps]
    steps += [sign + label for sign in "+-" for label in LABELS]
    chance = random.Random(1)
    return ["bug: " + " ".join(chance.choices(steps, k=8)) for _ in range(count)]


@pytest.mark.parametrize(("content_type", "lives"), [("json", LIVES + random_lives(20)), ("form", LIVES[:15])])
def test_webhooks_alone_leave_giteas_state_and_a_sync_keeps_it(repository, content_type, lives):
    repository.add_webhook(content_type)
    for life in lives:
        repository.live(life)
    repository.wait_for_webhooks()
    truth = repository.in_gitea()
    assert len(truth) > len(lives) / 2
    assert repository.in_srgm() == truth
    repository.sync()
    assert repository.in_srgm() == truth


def test_sync_alone_reaches_giteas_state(repository):
    repository.sync()
    for life in LIVES + random_lives(10, "=bug,critical", "=question"):
        repository.live(life)
    repository.sync()
    assert repository.in_srgm() == repository.in_gitea() != {}


def test_labels_that_the_api_replaces_are_fetched_without_waiting_for_the_schedule(repository):
    repository.add_webhook()
    repository.sync()
    repository.live("bug: =bug,critical")
    repository.wait_for_webhooks()
    eventually(lambda: repository.in_srgm() == repository.in_gitea(), seconds=60)
    assert repository.in_srgm()["#1"]["severity"] == "critical"


def test_sync_mends_what_sends_no_webhook(repository):
    repository.add_webhook()
    issues = [repository.live(life) for life in ("bug critical: @1.0", "bug: @2.0", "bug:", "bug: close")]
    repository.wait_for_webhooks()
    repository.sync()
    repository.call("PATCH", f"/milestones/{repository.milestones['1.0']}", title="1.1")
    repository.call("DELETE", f"/milestones/{repository.milestones['2.0']}")
    repository.call("DELETE", f"/labels/{repository.labels['critical']}")
    assert repository.in_srgm() != repository.in_gitea()
    repository.sync()
    assert repository.in_srgm() == repository.in_gitea()

    (hook,) = repository.call("GET", "/hooks")
    repository.call("DELETE", f"/hooks/{hook['id']}")
    repository.call("DELETE", issues[2])
    repository.call("PATCH", "", name="renamed")
    repository.path = f"/repos/{OWNER}/renamed"
    repository.sync(full=True)
    assert repository.in_srgm() == repository.in_gitea()
    assert sorted(repository.in_srgm()) == ["#1", "#2", "#4"]


def test_ship_dates_come_by_webhook_and_by_sync(repository):
    repository.add_webhook()
    today = repository.call("POST", "/releases", tag_name="v0.9")["published_at"][:10]
    repository.call("POST", "/releases", tag_name="v3.0", draft=True)
    repository.wait_for_webhooks()
    assert repository.ship_dates() == {"v0.9": today}
    repository.call("PATCH", f"/milestones/{repository.milestones['2.0']}", due_on="2031-05-06T12:00:00Z")
    repository.sync()
    assert repository.ship_dates() == {"v0.9": today, "2.0": "2031-05-06"}
