"""Stand-ins for trackers' APIs on loopback. They follow the documented behaviour, awkward parts included."""

import base64
import json
import re
import threading
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, parse_qsl, urlencode, urlsplit

from tests.support.senders import (
    Issue,
    azure_work_item,
    bugzilla_bug,
    day,
    github_issue,
    gitlab_issue,
    iso,
    jira_issue,
    linear_issue,
    sentry_issue,
)

TOKEN = "tracker-token-for-tests"
USERNAME = "sync@example.com"
PAGE = 4

# variant: (tracker, project)
VARIANTS = {
    "github": ("github", "example/shop"),
    "gitlab": ("gitlab", "example/shop"),
    "jira-cloud": ("jira", "SHOP"),
    "jira-data-center": ("jira", "SHOP"),
    "azure-devops": ("azure-devops", "Web Shop"),
    "gitea": ("gitea", "example/shop"),
    "linear": ("linear", "SHOP"),
    "sentry": ("sentry", "example/shop"),
    "bugzilla-5.2": ("bugzilla", "Web Shop"),
    "bugzilla-5.0.4.rh100": ("bugzilla", "Web Shop"),
    "bugzilla-20260101.1": ("bugzilla", "Web Shop"),
}


def history(count):
    return [Issue(number, created=day(number), updated=day(number)) for number in range(1, count + 1)]


class StandIn:
    """Serves `issues` in pages of four, whatever size is asked for."""

    def __init__(self, variant, issues):
        self.variant, self.issues = variant, list(issues)
        self.tracker, self.project = VARIANTS[variant]
        self.username = USERNAME if variant == "jira-cloud" else None
        self.url = None
        self.requests = []
        self.listings = 0
        self.at_listing = {}
        """By the listing's number from 1: a function to call first, which may give (status, headers, body) instead."""
        self.sorts = True
        self.unlisted = set()
        """The numbers of issues that are shown only when asked for one by one."""
        self.became = {}
        """By the number of an issue that was moved or merged: what is shown when it is asked for."""
        self.extra = {}
        """By an issue's number: more of its JSON."""
        self.versions = {}
        """The date of each milestone, version or release."""

    def settings(self, **changes):
        return {"url": self.url, "projects": [self.project], "username": self.username, "token": TOKEN, **changes}

    def answer(self, target, headers, body):
        self.requests.append((target, headers))
        path, query = urlsplit(target).path, dict(parse_qsl(urlsplit(target).query, keep_blank_values=True))
        is_linear_listing = "team" in body.get("variables", {}).get("filter", ())
        if path.endswith(("/issues", "/issues/", "/search", "/jql", "/bug", "/wiql")) or is_linear_listing:
            self.listings += 1
            if instead := self.at_listing.get(self.listings, lambda: None)():
                return instead
        query |= {"ids": parse_qs(urlsplit(target).query).get("ids", [])} if path.endswith("/history") else body
        return getattr(self, f"_{self.tracker.replace('-', '_')}")(path, query, headers)

    def _listed(self, since):
        since = datetime.fromisoformat(since) if isinstance(since, str) else since
        shown = [issue for issue in self.issues if issue.number not in self.unlisted]
        return [issue for issue in shown if since is None or issue.updated >= since]

    def _page(self, since, offset, word, *, newest_first=False):
        listed = self._listed(since)
        listed.sort(key=lambda issue: (issue.updated, issue.number) if self.sorts else issue.number)
        if newest_first:
            listed.sort(key=lambda issue: -issue.number)
        return [word(issue) | self.extra.get(issue.number, {}) for issue in listed[offset : offset + PAGE]], len(listed)

    def _one(self, id, word, gone=(404, {}, {})):
        number = int(id) % 10_000
        if number in self.became:
            return self.became[number]
        issue = next((issue for issue in self.issues if issue.number == number), None)
        return (200, {}, word(issue) | self.extra.get(number, {})) if issue else gone

    def _versions(self, name, date):
        return [{"id": index, name: title, date: due} for index, (title, due) in enumerate(self.versions.items())]

    def _repository(self, path, gone):
        """What GitHub and Gitea answer alike."""
        kind, _, number = path.partition("/repos/example/shop/")[2].partition("/")
        if number:
            return self._one(number, github_issue, gone)
        entries = {"milestones": self._versions("title", "due_on"), "releases": [], "labels": []}.get(kind)
        return 404 if entries is None else 200, {}, entries

    def _github(self, path, query, headers):
        known = ("/api/v3/repos/example/shop/issues", "/api/v3/repositories/1/issues")
        if headers["Authorization"] != f"Bearer {TOKEN}":
            return 401, {}, {"message": f"Bad credentials: {headers['Authorization']}"}
        if path not in known:
            return self._repository(path, (410, {}, {}))
        assert (query["state"], query["sort"], query["direction"]) == ("all", "updated", "asc")
        offset = int(query.get("after", 0))
        page, total = self._page(query.get("since"), offset, github_issue)
        link = f'<{self.url}{known[1]}?{urlencode(query | {"after": offset + PAGE})}>; rel="next"'
        pull_request = [page[-1] | {"id": 1, "number": 999, "pull_request": {}}] if page else []
        return 200, {"Link": link} if offset + PAGE < total else {}, page + pull_request

    def _gitea(self, path, query, headers):
        if headers["Authorization"] != f"token {TOKEN}":
            return 401, {}, {}
        if path != "/api/v1/repos/example/shop/issues":
            return self._repository(path, (404, {}, {}))
        assert query["state"] == "all"
        number = int(query["page"])
        page, total = self._page(query.get("since"), (number - 1) * PAGE, github_issue, newest_first=True)
        link = {"Link": f'<{self.url}{path}?page={number + 1}>; rel="next"'} if number * PAGE < total else {}
        return 200, {"X-Total-Count": str(total)} | link, page

    def _gitlab(self, path, query, headers):
        if headers["PRIVATE-TOKEN"] != TOKEN:
            return 401, {}, {}
        if path == "/api/graphql":
            assert query["variables"]["path"] == self.project
            types = {iid: self.extra.get(int(iid), {}).get("only_in_graphql") for iid in query["variables"]["iids"]}
            nodes = [{"iid": iid, "workItemType": {"name": name or "Issue"}} for iid, name in types.items()]
            return 200, {}, {"data": {"project": {"workItems": {"nodes": nodes}}}}
        kind, _, number = path.removeprefix("/api/v4/projects/example%2Fshop/").partition("/")
        if kind != "issues":
            entries = {"milestones": self._versions("title", "due_date"), "releases": [], "labels": []}.get(kind)
            return 404 if entries is None else 200, {}, entries
        if number:
            return self._one(number, gitlab_issue)
        assert (query["order_by"], query["sort"]) == ("updated_at", "asc")
        number = int(query["page"])
        page, total = self._page(query.get("updated_after"), (number - 1) * PAGE, gitlab_issue)
        return 200, {"X-Next-Page": str(number + 1) if number * PAGE < total else ""}, page

    def _jira(self, path, query, headers):
        cloud = self.variant == "jira-cloud"
        basic = "Basic " + base64.b64encode(f"{USERNAME}:{TOKEN}".encode()).decode()
        signed_in = headers["Authorization"] == (basic if cloud else f"Bearer {TOKEN}")

        def word(issue):
            return jira_issue(issue) | {"self": f"{self.url}/rest/api/2/1"}

        if path == "/rest/api/2/serverInfo":
            return 200, {}, {"deploymentType": "Cloud" if cloud else "Server"}
        if path in ("/rest/api/2/myself", "/rest/api/2/project/SHOP"):
            return 200 if signed_in else 401, {}, {}
        if path == "/rest/api/2/project/SHOP/versions":
            return 200, {}, self._versions("name", "releaseDate")
        if path.startswith("/rest/api/2/issue/"):
            return self._one(path.rpartition("/")[2], word, (404, {"Retry-After": "0"}, {}))
        if path != ("/rest/api/3/search/jql" if cloud else "/rest/api/2/search") or "fields" not in query:
            return 404, {"Retry-After": "0"}, {}
        jql = re.fullmatch(r'project = "SHOP"(?: AND updated >= (\d+))? ORDER BY updated ASC, key ASC', query["jql"])
        if not (jql and signed_in):
            return 200, {}, {"issues": []}
        offset = int(query.get("nextPageToken" if cloud else "startAt", 0))
        page, total = self._page(jql[1] and datetime.fromtimestamp(int(jql[1]) / 1000, UTC), offset, word)
        more = {"nextPageToken": str(offset + PAGE)} if offset + PAGE < total else {}
        return 200, {}, {"issues": page} | (more if cloud else {"total": total})

    def _azure_devops(self, path, query, headers):
        if headers["Authorization"] != "Basic " + base64.b64encode(f":{TOKEN}".encode()).decode():
            return 203, {}, b"<html>Sign in"
        assert "api-version" in query
        if path.startswith("/_apis/wit/workitems/"):
            return self._one(path.rpartition("/")[2], azure_work_item)
        match path.removeprefix("/Web%20Shop/_apis/wit/"):
            case "wiql":
                assert query["timePrecision"] == "true"
                since = re.search(r"\[System.ChangedDate\] >= '(.*)'", query["query"])
                after = int(re.search(r"\[System.Id\] > (\d+)", query["query"])[1])
                ids = sorted(issue.number for issue in self._listed(since and since[1]) if issue.number > after)
                return 200, {}, {"workItems": [{"id": id} for id in ids[:PAGE]]}
            case "workitemsbatch":
                return 200, {}, {"value": [self._one(id, azure_work_item, (None,) * 3)[2] for id in query["ids"]]}
            case "classificationnodes/iterations":
                children = [{"name": name, "attributes": {"finishDate": due}} for name, due in self.versions.items()]
                return 200, {}, {"name": "Web Shop", "children": [{"name": "Releases", "children": children}]}
        return 404, {}, {}

    def _linear(self, path, query, headers):
        if (path, headers["Authorization"]) != ("/graphql", TOKEN):
            return 401, {}, {"errors": [{"extensions": {"code": "AUTHENTICATION_ERROR"}}]}
        variables = query["variables"]
        if "key" in variables:
            projects = [{"projectMilestones": {"nodes": self._versions("name", "targetDate")}}]
            teams = [{"projects": {"nodes": projects}}] if variables["key"] == self.project else []
            return 200, {}, {"data": {"teams": {"nodes": teams}}}

        def word(issue):
            return linear_issue(issue) | {"labels": {"nodes": linear_issue(issue)["labels"]}}

        assert "includeArchived: true" in query["query"]
        wanted, offset = variables["filter"], int(variables.get("after") or 0)
        if "id" in wanted:
            status, _, issue = self._one(wanted["id"]["eq"].rpartition("-")[2], word)
            page, total = [issue] * (status == 200), 0
        else:
            page, total = self._page(wanted.get("updatedAt", {}).get("gte"), offset, word, newest_first=True)
        more = {"hasNextPage": offset + PAGE < total, "endCursor": str(offset + PAGE)}
        return 200, {}, {"data": {"issues": {"nodes": page, "pageInfo": more}}}

    def _sentry(self, path, query, headers):
        if headers["Authorization"] != f"Bearer {TOKEN}":
            return 401, {}, {}
        if path == "/api/0/projects/example/shop/":
            return 200, {}, {"id": "42"}
        if path == "/api/0/projects/example/shop/releases/":
            return 200, {}, self._versions("version", "dateReleased")
        if not (place := re.fullmatch(r"/api/0/organizations/example/issues/(?:(\d+)/)?", path)):
            return 404, {}, {}
        if place[1]:
            return self._one(place[1], sentry_issue)
        assert (query["project"], query["query"]) == ("42", "")
        offset = int(query.get("cursor", 0))
        page, total = self._page(None, offset, sentry_issue, newest_first=True)
        link = f'<{self.url}{path}?{urlencode(query | {"cursor": offset + PAGE})}>; rel="next"'
        return 200, {"Link": f'{link}; results="{str(offset + PAGE < total).lower()}"'}, page

    def _bugzilla(self, path, query, headers):
        version = self.variant.removeprefix("bugzilla-")
        key = {
            "5.2": query.get("Bugzilla_api_key"),
            "5.0.4.rh100": (headers["Authorization"] or "").removeprefix("Bearer "),
            "20260101.1": headers["X-Bugzilla-API-Key"],
        }[version]
        if place := re.fullmatch(r"/rest/bug/(\d+)(/history)?", path):
            if place[2]:
                asked = [issue for issue in self.issues if str(issue.number) in (place[1], *query["ids"])]
                return 200, {}, {"bugs": [{"id": issue.number, "history": _bug_history(issue)} for issue in asked]}
            status, _, bug = self._one(place[1], bugzilla_bug, (404, {}, {"error": True, "code": 101}))
            return status, {}, {"bugs": [bug]} if status == 200 else bug
        visible = key == TOKEN and self.project in (query.get("names"), query.get("product"))
        page, _ = self._page(query.get("last_change_time"), int(query.get("offset", 0)), bugzilla_bug)
        body = {
            "/rest/version": {"version": version},
            "/rest/product": {"products": [{"name": self.project}] if visible else []},
            "/rest/bug": {"bugs": page if visible else []},
        }.get(path)
        return 200 if body else 404, {}, body


def _bug_history(issue):
    """Resolved, reopened, resolved for good, and later given another resolution."""
    steps = [(issue.created, "", "FIXED"), (issue.created, "FIXED", ""), (issue.closed, "", "WORKSFORME")]
    return [
        {"when": iso(when), "changes": [{"field_name": "resolution", "removed": removed, "added": added}]}
        for when, removed, added in [*steps, (issue.updated, "WORKSFORME", "FIXED")]
    ]


@contextmanager
def serving(variant, issues=()):
    stand_in = StandIn(variant, issues)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            sent = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
            status, headers, body = stand_in.answer(self.path, self.headers, sent)
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        stand_in.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield stand_in
        finally:
            server.shutdown()
