from datetime import UTC, datetime

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from tests.support.furnished import DEFECT, furnish
from tests.support.pages import Visitor
from tests.support.people import Person, cheap_hashes  # noqa: F401
from tests.support.service import bearer

SHOP = "/v1/projects/shop"


def policy(at_most):
    return {"criteria": [{"kind": "open-defects", "at_most": at_most}]}


@pytest.mark.usefixtures("cheap_hashes")
def test_each_kind_of_change_is_recorded_with_its_person_and_its_values(service):
    shop = furnish(service, "shop")
    service.ok("PUT", f"{SHOP}/policy", json=policy(3))
    service.run_jobs()
    ada = Person(service, name="Ada", role="admin")
    headers = bearer(ada.token("admin"))
    source, channel = f"{SHOP}/sources/{shop['source']}", f"{SHOP}/notifications/{shop['channel_id']}"
    until = {"type": "observed", "until": datetime.now(UTC).isoformat()}
    changes = [
        ("POST", f"{SHOP}/decisions", {"decision": "hold"}, "decision.recorded", None, "hold"),
        ("PUT", f"{SHOP}/policy", policy(7), "policy.changed", "'at_most': 3", "'at_most': 7"),
        ("PUT", f"{SHOP}/rules", {"not_defect": {"label": ["chore"]}}, "rules.changed", None, "chore"),
        ("PATCH", source, {"name": "Tracker"}, "source.changed", "github", "Tracker"),
        ("PATCH", channel, {"name": "Chat"}, "channel.changed", "127.0.0.1", "Chat"),
        ("POST", f"{SHOP}/events", {"events": [until]}, "data.confirmed", None, "until"),
        ("DELETE", f"{SHOP}/imports/{shop['id']}", None, "import.taken-back", "id", None),
        ("DELETE", f"{SHOP}/waivers/{shop['waiver_id']}", None, "waiver.revoked", "Never seen", None),
        ("POST", f"{SHOP}/waivers", {"defect": DEFECT, "reason": "Rare"}, "waiver.granted", None, "Rare"),
        ("PATCH", f"/v1/people/{shop['person_id']}", {"projects": {"shop": "write"}}, "role.changed", "read", "write"),
        ("DELETE", f"/v1/tokens/{shop['token_id']}", None, "token.revoked", "read", None),
    ]
    for method, path, body, action, before, after in changes:
        service.ok(method, path, json=body, headers=headers)
        entry = service.ok("GET", f"{SHOP}/audit")["items"][0]
        assert (entry["action"], entry["person_id"]) == (action, ada.id)
        assert entry["actor"] == "Ada (ada@example.org) with the token script"
        assert (before or "") in str(entry["before"]) and (after or "") in str(entry["after"]), entry
    page = Visitor(service).read("/projects/shop/audit")
    assert "Role changed : shop@example.org" in page and "at most: was 3 → 7" in page.replace(".0", "")


def test_the_database_refuses_to_change_an_entry(service):
    service.project()
    before = service.ok("GET", "/v1/audit")
    statements = ["UPDATE audit_entry SET actor = 'someone else'", "DELETE FROM audit_entry"]
    for statement in statements + ([] if service.database.is_sqlite else ["TRUNCATE audit_entry"]):
        with pytest.raises(DBAPIError, match="audit trail cannot be changed"), service.database.write() as session:
            session.exec(text(statement))
    assert service.ok("GET", "/v1/audit") == before and before["total"] == 1


def test_a_deleted_projects_trail_stays_and_is_not_its_namesakes(service):
    service.project()
    service.ok("DELETE", SHOP)
    service.project()
    assert service.ok("GET", f"{SHOP}/audit")["total"] == 1
    older = service.ok("GET", "/v1/audit", params={"limit": 1, "offset": 1})
    assert (older["total"], [(each["action"], each["project"]) for each in older["items"]]) == (
        3,
        [("project.deleted", "shop")],
    )
