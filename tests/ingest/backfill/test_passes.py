from dataclasses import replace
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from srgm.ingest import merge
from srgm.ingest.backfill import READERS, Cursor, SyncError, connect, read_pass
from srgm.outbound import CheckedTransport
from tests.support.senders import BODIES, day, jira_issue, snapshots, verdicts
from tests.support.stand_ins import TOKEN, VARIANTS, history, serving


@pytest.fixture(params=VARIANTS)
def site(request):
    with serving(request.param, history(11)) as stand_in:
        yield stand_in


def pages(site, cursor=None, *, token=TOKEN, project=None):
    with connect(site.tracker, site.url, source="source", token=token, username=site.username) as reader:
        yield from read_pass(reader, project or site.project, cursor or Cursor())


def said(read):
    return [snapshot for page in read for snapshot in page.snapshots]


def numbers(read):
    return sorted(int(fields["reference"].strip("#SHOP-")) for fields in merge.combine(said(read)))


def test_every_issue_is_read_and_counted_once(site):
    read = list(pages(site))
    assert numbers(read) == list(range(1, 12))
    assert sum(page.issues for page in read) == 11
    assert [page.cursor.complete_until is not None for page in read] == [False] * (len(read) - 1) + [True]


def test_a_synced_issue_meets_its_webhook(site):
    closed = site.issues[2].then("closed", day(20))
    if not READERS[site.tracker].lists_changes:
        # Without update times, the listing is taken for the later word.
        site.issues[2] = closed
    issues = merge.combine(snapshots(site.tracker, closed) + said(pages(site)))
    assert len(issues) == 11
    (closed_at,) = [issue["closed_at"] for issue in issues if issue["closed"]]
    assert closed_at == day(20) or not READERS[site.tracker].lists_changes


def test_an_edit_during_the_pass_skips_nothing(site):
    site.at_listing[2] = lambda: site.issues.__setitem__(0, site.issues[0].then("closed", day(30)))
    read = list(pages(site))
    if site.tracker == "azure-devops":
        # It is read by rising id, so the edit of an item that has been passed comes with the next pass.
        read += pages(site, Cursor(since=day(29)))
    assert numbers(read) == list(range(1, 12))
    assert sum(fields["closed"] for fields in merge.combine(said(read))) == 1


def test_a_pass_resumes_after_every_page_even_within_a_bulk_edit(site):
    site.issues[1:10] = [issue.then("edited", day(10)) for issue in site.issues[1:10]]
    read = [next(pages(site))]
    while read[-1].cursor.complete_until is None:
        read.append(next(pages(site, Cursor.model_validate_json(read[-1].cursor.model_dump_json()))))
    assert numbers(read) == list(range(1, 12))


def test_a_tracker_that_does_not_sort_is_read_page_by_page(site):
    site.sorts = False
    site.issues[1] = site.issues[1].then("edited", day(40))
    site.issues[3] = site.issues[3].then("edited", day(50))
    assert numbers(pages(site)) == list(range(1, 12))


def test_the_next_pass_reads_only_what_changed_with_an_overlap(site):
    *_, last = pages(site)
    site.issues[4] = site.issues[4].then("closed", datetime.now(UTC) - timedelta(minutes=30))
    everything = list(range(1, 12))
    assert numbers(pages(site, last.cursor)) == ([5] if READERS[site.tracker].lists_changes else everything)


@pytest.mark.parametrize("wrong", [{"token": "lapsed-token"}, {"project": "other/name"}])
def test_what_cannot_be_seen_is_an_error_and_not_an_empty_history(site, wrong):
    with pytest.raises(SyncError, match="Check") as refusal:
        list(pages(site, **wrong))
    assert not refusal.value.temporary
    assert "lapsed-token" not in str(refusal.value)


def test_an_unreadable_issue_is_named_and_passed_over(site):
    site.issues[0] = replace(site.issues[0], created=day(100_000))
    read = list(pages(site))
    assert numbers(read) == list(range(2, 12))
    (fault,) = {fault for page in read for fault in page.unreadable}
    assert ("unknown" if site.tracker == "linear" else "1") + " has an unreadable" in fault
    assert "creat" in fault.lower() or "firstSeen" in fault


@pytest.mark.parametrize("body", [{}, "text", {"issues": [1], "bugs": [1], "items": [1]}, [{}] * 10])
def test_a_reply_of_another_shape_is_an_error(site, body):
    site.at_listing[1] = lambda: (200, {}, body)
    with pytest.raises(SyncError):
        list(pages(site))


@pytest.mark.parametrize(
    ("tracker", "address", "api"),
    [
        ("github", "https://github.com", "https://api.github.com"),
        ("github", "https://api.github.com", "https://api.github.com"),
        ("github", "https://git.example.com", "https://git.example.com/api/v3"),
        ("gitlab", "https://example.com/gitlab", "https://example.com/gitlab/api/v4"),
        ("gitea", "https://example.com/git", "https://example.com/git/api/v1"),
        ("linear", "https://linear.app/example", "https://api.linear.app"),
        ("sentry", "https://de.sentry.io", "https://de.sentry.io/api/0"),
        ("bugzilla", "https://bugs.example.com/rest.cgi", "https://bugs.example.com/rest.cgi"),
    ],
)
def test_the_api_is_found_from_the_site(tracker, address, api):
    assert READERS[tracker].api_address(address) == api


def test_a_deletion_during_a_pass_of_gitea_skips_nothing():
    with serving("gitea", history(11)) as site:
        site.at_listing[2] = lambda: site.issues.pop() and None
        assert numbers(pages(site)) == list(range(1, 12))


@pytest.mark.parametrize(
    ("variant", "reply"),
    [
        ("jira-data-center", (200, {}, {"issues": [], "total": 11})),
        ("gitea", (200, {"X-Total-Count": "11", "Link": '<?page=3>; rel="next"'}, [])),
        ("linear", (200, {}, {"errors": [{"message": "timeout"}], "data": {"issues": {"nodes": []}}})),
    ],
)
def test_a_listing_that_breaks_off_is_an_error(variant, reply):
    with serving(variant, history(11)) as site, pytest.raises(SyncError) as failure:
        site.at_listing[2] = lambda: reply
        list(pages(site))
    assert failure.value.temporary


def test_bugzillas_fix_date_is_the_last_resolving_and_not_the_last_change():
    issues = [issue.then("closed", day(20 + issue.number)).then("edited", day(90)) for issue in history(3)]
    with serving("bugzilla-5.2", issues) as site:
        assert [each.fixed_at for each in verdicts(said(pages(site)))] == [day(21), day(22), day(23)]
        assert sum("/history" in target for target, _ in site.requests) <= site.listings


def test_gitlabs_custom_bug_type_counts_by_sync():
    with serving("gitlab", [replace(issue, bug=False) for issue in history(2)]) as site:
        site.extra = {1: {"issue_type": "issue", "only_in_graphql": "Bug"}, 2: {"issue_type": "issue"}}
        assert [each.excluded for each in verdicts(said(pages(site)))] == [None, "not a defect"]


def test_without_graphql_gitlabs_plain_type_does_not_overrule_a_webhook():
    (issue,) = [replace(issue, bug=False) for issue in history(1)]
    body = BODIES["gitlab"](issue)
    body["object_attributes"]["type"] = "Bug"
    with serving("gitlab", [issue.then("edited", day(5))]) as site:
        site.extra, answer = {1: {"issue_type": "issue"}}, site.answer
        site.answer = lambda target, *rest: (404, {}, {}) if "graphql" in target else answer(target, *rest)
        assert [each.excluded for each in verdicts(snapshots("gitlab", body) + said(pages(site)))] == [None]


@pytest.mark.parametrize("url", ["https://example.atlassian.net", "https://api.atlassian.com/ex/jira/cloud-1"])
def test_jiras_scoped_token_is_taken_to_the_gateway_and_links_name_the_site(url):
    gateway = "/ex/jira/cloud-1/rest/api/"
    issue = jira_issue(history(1)[0]) | {"self": f"https://api.atlassian.com{gateway}3/issue/10001"}
    bodies = {
        ("example.atlassian.net", "/_edge/tenant_info"): {"cloudId": "cloud-1"},
        ("api.atlassian.com", f"{gateway}2/myself"): {},
        ("api.atlassian.com", f"{gateway}2/project/SHOP"): {},
        ("api.atlassian.com", f"{gateway}2/serverInfo"): {
            "deploymentType": "Cloud",
            "baseUrl": "https://example.atlassian.net",
        },
        ("api.atlassian.com", f"{gateway}3/search/jql"): {"issues": [issue]},
    }

    def answer(request):
        body = bodies.get((request.headers["host"], request.url.path))
        return httpx.Response(401 if body is None else 200, json=body)

    mock = CheckedTransport(network=httpx.MockTransport(answer), resolve=lambda _: ["10.0.0.5"])
    with connect("jira", url, source="source", token=TOKEN, username="a@example.com", transport=mock) as reader:
        (snapshot,) = said(read_pass(reader, "SHOP", Cursor()))
    assert snapshot.fields["url"] == "https://example.atlassian.net/browse/SHOP-1"
    assert snapshot.keys[0] == "jira:example.atlassian.net:10001"
