"""Public webhook bodies. The expected values were read from the files themselves."""

import json
from datetime import UTC, datetime

import pytest

from srgm.ingest import merge
from srgm.ingest.trackers import TRACKERS, WebhookRequest
from tests.support.senders import verdicts

OTHER = "not a defect"

# file: why it is ignored, or (reference, exclusion, severity, found, fixed), with times in UTC
EXPECTED = {
    "github/deleted.payload": ("#1", "deleted", "medium", "2021-07-05 18:05", "2021-07-05 18:07"),
    "github/issues.closed": ("#1", OTHER, "medium", "2017-10-16 16:23", "2017-10-19 16:35"),
    "github/labeled.payload": ("#1", None, "medium", "2019-05-15 15:20", None),
    "github/milestoned.payload": "pull request",
    "github/opened.payload": ("#1", None, "medium", "2019-05-15 15:20", None),
    "github/opened.with-transfer.payload": ("#1", None, "medium", "2019-05-15 15:20", None),
    "github/ping.payload": "ping",
    "github/reopened.payload": ("#1", None, "medium", "2021-07-05 18:05", None),
    "github/transferred.payload": ("#1", None, "medium", "2019-05-15 15:20", None),
    "github/typed.payload": ("#1", OTHER, "medium", "2025-06-11 20:53", None),
    "gitlab/issue_closed": ("#1", OTHER, "critical", "2017-12-10 16:37", "2017-12-10 16:41"),
    "gitlab/issue_comment_create": "not an issue event",
    "gitlab/issue_create": ("#1", OTHER, "medium", "2017-12-10 16:37", None),
    "gitlab/issue_edited": ("#1", OTHER, "medium", "2017-12-10 16:37", None),
    "gitlab/issue_labeled": ("#1", OTHER, "critical", "2017-12-10 16:37", None),
    "gitlab/issue_reopen": ("#1", OTHER, "critical", "2017-12-10 16:37", None),
    "jira/webhook-cloud-comment-created": "not an issue event",
    "jira/webhook-issue-created": ("TES-41", OTHER, "high", "2019-02-16 03:01", None),
    "jira/webhook-issue-deleted": ("IDT-19", "deleted", "medium", "2019-07-01 05:13", None),
    "jira/webhook-issue-updated-issue-type": ("TES-41", OTHER, "high", "2019-02-16 03:01", None),
    "jira/webhook-issue-updated-labels": ("TES-41", OTHER, "high", "2019-02-16 03:01", None),
    "jira/webhook-issue-updated-reopened": ("TES-41", OTHER, "high", "2019-02-16 03:01", None),
    "jira/webhook-issue-updated-resolved": ("TES-41", OTHER, "high", "2019-02-16 03:01", "2019-02-16 03:15"),
    "jira/webhook-server-issue-updated-closed": ("TES-4", None, "medium", "2019-08-12 22:14", "2019-08-14 03:03"),
    "jira/webhook-server-issue-updated-reopened": ("TES-4", None, "medium", "2019-08-12 22:14", None),
    "jira/webhook-server-issue-updated-resolved": ("TES-4", None, "medium", "2019-08-12 22:14", "2019-08-12 23:23"),
    "azure-devops/workitem.commented": ("#5", None, "medium", "2014-07-15 17:42", None),
    "azure-devops/workitem.created": ("#5", None, "medium", "2014-07-15 17:42", None),
    "azure-devops/workitem.deleted": ("#5", "deleted", "medium", "2014-07-15 17:42", None),
    "azure-devops/workitem.restored": ("#5", None, "medium", "2014-07-15 17:42", None),
    "azure-devops/workitem.updated": ("#5", None, "medium", "2014-07-15 16:48", None),
    "gitea/issue-assign-event": ("#1", OTHER, "medium", "2022-03-09 07:19", None),
    "gitea/issue-label-event": ("#1", None, "medium", "2022-03-09 07:19", None),
    "gitea/issue-milestone-event": ("#1", None, "medium", "2022-03-09 07:19", None),
    "gitea/issues-event": ("#1", OTHER, "medium", "2022-03-09 07:19", None),
    "gitea/issues__closed": ("#3", OTHER, "medium", "2019-11-17 23:45", "2019-11-18 00:08"),
    "gitea/issues__reopened": ("#3", OTHER, "medium", "2019-11-17 23:45", None),
    "linear/issue_create_complex": ("WEB-44", None, "critical", "2023-04-11 10:10", None),
    "linear/issue_create_simple_without_description": ("WEB-42", OTHER, "high", "2023-04-11 09:47", None),
    "linear/issue_remove": ("WEB-44", "deleted", "critical", "2023-04-11 10:10", None),
    "linear/issue_update": ("WEB-44", None, "critical", "2023-04-11 10:10", None),
    "sentry/issue_assigned_to_team": ("ZULIP-INTEGRATION-TESTING-E", None, "high", "2020-04-30 05:54", None),
    "sentry/issue_created_for_exception": ("ZULIP-INTEGRATION-TESTING-2", None, "high", "2020-04-28 13:56", None),
    "sentry/issue_ignored": ("ZULIP-INTEGRATION-TESTING-E", None, "high", "2020-04-30 05:54", None),
    "sentry/issue_resolved": ("ZULIP-INTEGRATION-TESTING-E", None, "high", "2020-04-30 05:54", "2025-01-01 00:00"),
    "bugzilla/bug_modify_private": "private bug, sent without its fields",
    "bugzilla/bug_modify_public": ("#1629704", None, "critical", "2020-10-16 06:24", None),
    "bugzilla/comment_create": ("#1629704", None, "medium", "2020-10-16 06:24", None),
    "bugzilla/resolved": ("#1", OTHER, "medium", None, None),
}


@pytest.fixture
def read(shared):
    def read(name, *, as_test_event=False):
        body = (shared / "samples" / "webhooks" / f"{name}.json").read_bytes()
        if name.startswith("azure-devops") and not as_test_event:
            body = json.dumps(json.loads(body) | {"subscriptionId": "1"}).encode()
        return TRACKERS[name.partition("/")[0]].parse(WebhookRequest({}, body, {}, datetime(2025, 1, 1, tzinfo=UTC)))

    return read


def test_every_sample_has_an_expected_reading(shared):
    files = (shared / "samples" / "webhooks").glob("*/*.json")
    assert {f"{file.parent.name}/{file.stem}" for file in files} == set(EXPECTED)


@pytest.mark.parametrize("name", EXPECTED)
def test_sample_gives_the_right_record_or_a_reason(read, name):
    parsed = read(name)
    if isinstance(EXPECTED[name], str):
        assert (parsed.snapshots, parsed.ignored_reason) == ((), EXPECTED[name])
        return
    ((fields,), (verdict,)) = merge.combine(parsed.snapshots), verdicts(parsed.snapshots)
    times = [time and f"{time:%Y-%m-%d %H:%M}" for time in (verdict.found_at, verdict.fixed_at)]
    assert (fields["reference"], verdict.excluded, verdict.severity, *times) == EXPECTED[name]


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.startswith("azure-devops")])
def test_azure_devops_test_events_are_dropped(read, name):
    assert read(name, as_test_event=True).ignored_reason == "test event"


@pytest.mark.parametrize(
    ("names", "excluded"),
    [
        (["github/opened.payload", "github/transferred.payload", "github/opened.with-transfer.payload"], None),
        (["github/reopened.payload", "github/deleted.payload"], "deleted"),
        (["azure-devops/workitem.created", "azure-devops/workitem.deleted"], "deleted"),
        (["azure-devops/workitem.deleted", "azure-devops/workitem.restored"], None),
        (["linear/issue_create_complex", "linear/issue_update", "linear/issue_remove"], "deleted"),
    ],
)
def test_samples_of_one_issue_agree_in_either_order(read, names, excluded):
    said = [snapshot for name in names for snapshot in read(name).snapshots]
    assert [verdict.excluded for order in (said, said[::-1]) for verdict in verdicts(order)] == [excluded] * 2


def test_samples_give_components_releases_and_links(read):
    assert verdicts(read("github/opened.payload").snapshots)[0].releases == ("v1.0",)
    (jira,) = merge.combine(read("jira/webhook-issue-created").snapshots)
    assert (jira["components"], jira["url"]) == (["COMP-1"], "https://some-instance-test.atlassian.net/browse/TES-41")
    (bug,) = verdicts(read("bugzilla/bug_modify_public").snapshots)
    assert (bug.components, bug.releases) == (("Sync",), ())
