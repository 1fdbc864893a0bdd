"""Where one tracker differs from the rest."""

import base64
import hmac
import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import permutations
from urllib.parse import urlencode

import pytest

from srgm.errors import InputError
from srgm.ingest import merge
from srgm.ingest.trackers import TRACKERS, WebhookRequest
from tests.support.senders import BODIES, START, Issue, day, delivery, github_issue, iso, snapshots, verdicts

NOW = datetime.now(UTC)


def outcome(tracker, *said):
    """The one verdict that every order of the deliveries gives."""
    outcomes = {tuple(verdicts(snapshots(tracker, *order))) for order in permutations(said)}
    ((verdict,),) = outcomes
    return verdict


def worded(tracker, issue, path, **changes):
    body = part = BODIES[tracker](issue)
    for key in path.split("."):
        part = part[key]
    part.update(changes)
    return body


def test_github_accepts_the_signature_in_its_documentation():
    signature = "sha256=757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17"
    sent = WebhookRequest({"x-hub-signature-256": signature}, b"Hello, World!", {}, NOW)
    assert TRACKERS["github"].authenticate(sent, ["It's a Secret to Everybody"], NOW)


def test_github_signs_a_form_and_gitea_the_json_in_it():
    text = json.dumps(BODIES["github"](Issue(title="1 + 1 & é"))).encode()
    form = urlencode({"payload": text}).encode()
    for tracker, signed in (("github", form), ("gitea", text)):
        sent = replace(delivery(tracker, signed), body=form)
        assert TRACKERS[tracker].authenticate(sent, ["secret"], NOW)
        assert TRACKERS[tracker].parse(sent).snapshots[0].fields["title"] == "1 + 1 & é"


def test_github_chain_of_transfers_counts_once():
    first, second, third = Issue(1), Issue(2, updated=day(1)), Issue(3, updated=day(2))
    left = {"action": "transferred", "issue": github_issue(first), "changes": {"new_issue": github_issue(second)}}
    arrived = {"action": "opened", "issue": github_issue(third), "changes": {"old_issue": github_issue(second)}}
    assert outcome("github", first, left, arrived, third.then("closed", day(3))).fixed_at == day(3)


def test_github_label_swap_within_a_second_leaves_the_new_label():
    def event(action, label, labels):
        body = worded("github", Issue(updated=day(1)), "issue", labels=[{"name": name} for name in labels])
        return body | {"action": action, "label": {"name": label}}

    added, removed = event("labeled", "low", ["bug", "critical", "low"]), event("unlabeled", "critical", ["bug", "low"])
    assert outcome("github", added, removed).severity == "low"


def test_github_partial_and_minimal_bodies_erase_nothing():
    pinned = {"action": "pinned", "issue": {"id": Issue().id, "updated_at": iso(day(5))}}
    verdict = outcome("github", Issue().then("closed", day(1)), pinned)
    assert (verdict.excluded, verdict.found_at, verdict.fixed_at) == (None, START, day(1))


def test_github_deletion_outlasts_a_later_event():
    deleted = BODIES["github"](Issue()) | {"action": "deleted"}
    assert outcome("github", deleted, Issue().then("edited", day(1))).excluded == "deleted"


def test_github_duplicate_counts_again_when_reopened():
    closed = Issue().then("closed", day(1))
    duplicate = worded("github", closed, "issue", state_reason="duplicate")
    assert outcome("github", Issue(), duplicate).excluded == "duplicate"
    assert outcome("github", duplicate, closed.then("reopened", day(2))).excluded is None


@pytest.mark.parametrize(("age", "accepted"), [(0, True), (290, True), (310, False), (-310, False)])
def test_gitlab_signing_token_must_be_recent(age, accepted):
    key, sent_at = b"k" * 32, str(int(NOW.timestamp()) - age)
    signature = base64.b64encode(hmac.digest(key, f"id.{sent_at}.{{}}".encode(), "sha256")).decode()
    headers = {"webhook-id": "id", "webhook-timestamp": sent_at, "webhook-signature": f"v1,other v1,{signature}"}
    secrets = ["whsec_" + base64.b64encode(key).decode()]
    assert TRACKERS["gitlab"].authenticate(WebhookRequest(headers, b"{}", {}, NOW), secrets, NOW) == accepted
    assert not TRACKERS["gitlab"].authenticate(WebhookRequest(headers, b"[]", {}, NOW), secrets, NOW)


def test_gitlab_move_is_neither_a_second_defect_nor_a_fix():
    copy, original = Issue(8, updated=day(1)), Issue().then("closed", day(1) + timedelta(seconds=1))
    moved = worded("gitlab", original, "object_attributes", moved_to_id=copy.id)
    assert outcome("gitlab", Issue(), original, moved, copy).fixed_at is None
    touched = worded("gitlab", original.then("edited", day(9)), "object_attributes", moved_to_id=copy.id)
    assert outcome("gitlab", moved, copy.then("closed", day(4)), touched).fixed_at == day(4)


def test_gitlab_gives_duplicates_severity_and_offset_times():
    changes = {"duplicated_to_id": 3, "severity": "critical", "created_at": "2025-03-10 10:07:21 +0100"}
    verdict = outcome("gitlab", worded("gitlab", Issue().then("closed", day(1)), "object_attributes", **changes))
    assert (verdict.excluded, verdict.severity, verdict.found_at) == ("duplicate", "critical", START)


@pytest.mark.parametrize(("headers", "query"), [({"authorization": "Bearer secret"}, {}), ({}, {"secret": "secret"})])
def test_jira_that_cannot_sign_may_send_the_secret(headers, query):
    sent = WebhookRequest(headers, b"{}", query, NOW)
    assert TRACKERS["jira"].authenticate(sent, ["secret"], NOW)
    assert not TRACKERS["jira"].authenticate(sent, ["other"], NOW)
    assert not TRACKERS["github"].authenticate(sent, ["secret"], NOW)


def test_jira_move_keeps_one_issue_under_the_new_key():
    moved = worded("jira", Issue().then("edited", day(1)), "issue", key="OPS-1")
    assert [fields["reference"] for fields in merge.combine(snapshots("jira", moved, Issue()))] == ["OPS-1"]


def test_jira_done_without_a_resolution_is_fixed_when_first_seen_done():
    resolved = Issue().then("closed", day(1))
    bodies = [
        worded("jira", issue, "issue.fields", resolution=None, resolutiondate=None)
        for issue in (resolved, resolved.then("edited", day(5)))
    ]
    assert outcome("jira", Issue(), *bodies).fixed_at == day(1)


def test_jira_custom_field_can_give_the_severity():
    body = worded("jira", Issue(), "issue.fields", customfield_1={"value": "Minor"}, priority={"name": "High"})
    assert verdicts(snapshots("jira", body), severity_field="customfield_1")[0].severity == "low"


def test_azure_devops_resolved_then_closed_is_one_fix():
    fields = {
        "Microsoft.VSTS.Common.ResolvedDate": iso(day(1)),
        "Microsoft.VSTS.Common.ClosedDate": iso(day(4)),
        "Microsoft.VSTS.Common.Severity": "1 - Critical",
        "Microsoft.VSTS.Build.FoundIn": "2.0",
        "System.AreaPath": "Shop\\Cart",
    }
    verdict = outcome(
        "azure-devops", worded("azure-devops", Issue().then("closed", day(4)), "resource.revision.fields", **fields)
    )
    assert (verdict.fixed_at, verdict.severity) == (day(1), "critical")
    assert (verdict.components, verdict.releases) == (("Cart",), ("2.0",))


@pytest.mark.parametrize(
    ("fields", "excluded"),
    [
        ({"System.Reason": "Verified", "Microsoft.VSTS.Common.ResolvedReason": "Duplicate"}, "duplicate"),
        ({"System.Reason": "As Designed"}, "not a bug"),
        ({"System.State": "Removed"}, "not a bug"),
        ({"System.Reason": "Fixed and verified"}, None),
    ],
)
def test_azure_devops_reasons_dismiss(fields, excluded):
    body = worded("azure-devops", Issue().then("closed", day(1)), "resource.revision.fields", **fields)
    assert outcome("azure-devops", body).excluded == excluded


def test_azure_devops_without_details_names_the_setting():
    with pytest.raises(InputError, match="Resource details"):
        snapshots("azure-devops", {"subscriptionId": "1", "eventType": "workitem.created", "resource": {"id": 9}})


def test_linear_refuses_a_recording_played_back():
    sent = delivery("linear", Issue())
    assert not TRACKERS["linear"].authenticate(sent, ["secret"], sent.received_at + timedelta(seconds=90))


def test_linear_archives_without_deleting_and_restores_from_the_bin():
    archived = worded("linear", Issue(), "data", archivedAt=iso(day(1))) | {"action": "remove"}
    trashed = worded("linear", Issue(), "data", trashed=True) | {"action": "remove", "createdAt": iso(day(2))}
    restored = BODIES["linear"](Issue().then("edited", day(3))) | {"updatedFrom": {"trashed": True}}
    assert outcome("linear", Issue(), archived).excluded is None
    assert outcome("linear", Issue(), trashed).excluded == "deleted"
    assert outcome("linear", trashed, restored).excluded is None


def test_sentry_regression_outranks_a_resolution_delivered_late():
    regressed = worded("sentry", Issue().then("reopened", day(2)), "data.issue", lastSeen=iso(day(2)))
    assert outcome("sentry", BODIES["sentry"](Issue().then("closed", day(1))), regressed).fixed_at is None


def test_sentry_issues_other_than_errors_do_not_count():
    assert outcome("sentry", Issue(bug=False)).excluded == "not a defect"


@pytest.mark.parametrize(("severity", "excluded"), [("normal", None), ("enhancement", "not a defect")])
def test_stock_bugzilla_tells_bugs_by_severity(severity, excluded):
    body = worded("bugzilla", Issue(), "bug", severity=severity)
    del body["bug"]["type"]
    assert outcome("bugzilla", body).excluded == excluded


def test_bugzilla_header_may_have_any_name():
    assert TRACKERS["bugzilla"].authenticate(WebhookRequest({"x-api-key": "secret"}, b"{}", {}, NOW), ["secret"], NOW)
