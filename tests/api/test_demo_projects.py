from srgm.service.access import Actor
from srgm.service.demo import load_examples
from srgm.store import tokens
from tests.support.pages import Visitor

VERDICTS = {
    ("mobile-app", "5.0"): "no-go",
    ("storefront", "2.4"): "go",
    ("plant-monitor", "1.0"): "insufficient-evidence",
}
HEADINGS = (
    "When will it be ready?",
    "Acceptance test",
    "Pass/fail growth",
    "The whole system",
    "Steady operation",
    "Design estimate",
)


def test_the_examples_are_labelled_and_show_each_verdict_and_section(sqlite_service):
    with sqlite_service.database.write() as session:
        token, _ = tokens.issue(session, "demo", "admin", None)
    load_examples(sqlite_service.database, Actor.of_token(token))

    projects = {project["slug"]: project for project in sqlite_service.ok("GET", "/v1/projects")["items"]}
    assert "Jelinski and Moranda (1972)" in projects.pop("ntds")["description"]
    assert all("(simulated)" in project["name"] for project in projects.values())
    ntds = sqlite_service.fresh("/v1/projects/ntds/forecast")
    assert (ntds["observed"]["defects"], ntds["end"], ntds["unit"]) == (26, 250, "days")

    next_release = sqlite_service.fresh("/v1/projects/notes/readiness", release="3.5")
    statuses = {criterion["kind"]: criterion["status"] for criterion in next_release["criteria"]}
    assert (statuses, next_release["blocker_count"]) == ({"open-defects": "not-met", "escapes": "met"}, 2)
    for slug in projects:
        sqlite_service.fresh(f"/v1/projects/{slug}/readiness")
    overview = Visitor(sqlite_service).read("/").partition("Project and release")[2]
    assert min(projects.values(), key=lambda project: overview.index(project["name"]))["slug"] == "notes"

    pages = ""
    for (slug, release), verdict in VERDICTS.items():
        for scope in ({}, {"release": release}):
            assert sqlite_service.fresh(f"/v1/projects/{slug}/readiness", **scope)["verdict"] == verdict, slug
        pages += Visitor(sqlite_service).read(f"/projects/{slug}", release=release)
    assert [heading for heading in HEADINGS if heading not in pages] == []
