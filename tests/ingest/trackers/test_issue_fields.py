"""GitHub's issue fields."""

import pytest

from tests.support.senders import Issue, day, github_issue, snapshots, verdicts


def option(field, name, **more):
    """The value of a single choice is the option's id."""
    return {"issue_field_id": 5, "issue_field_name": field, "value": 4, "single_select_option": {"name": name}, **more}


def edited(when, action="edited", issue=(), **more):
    return {"action": action, "issue": github_issue(Issue().then("edited", day(when))) | dict(issue), **more}


@pytest.mark.parametrize(
    ("values", "severity"),
    [
        ([option("Priority", "Urgent")], "critical"),
        ([option("Priority", "Low"), option("Effort", "High")], "low"),
        ([option("Severity", "Critical"), option("Priority", "Low")], "critical"),
        ([{"issue_field_id": 5, "issue_field_name": "priority", "data_type": "text", "value": "P0"}], "critical"),
        ([option(None, "Urgent")], "critical"),
        ([], "medium"),
    ],
)
def test_fields_give_the_severity(values, severity):
    (verdict,) = verdicts(snapshots("github", edited(1, issue={"issue_field_values": values})))
    assert verdict.severity == severity


def test_rules_can_name_a_field():
    teams = {"issue_field_name": "Teams", "multi_select_options": [{"name": "cart"}, {"name": "search"}]}
    said = snapshots("github", edited(1, issue={"issue_field_values": [teams]}))
    assert verdicts(said, component_from={"Teams": ["*"]})[0].components == ("cart", "search")


def test_a_field_event_stands_until_the_field_is_removed():
    field = {"issue_field": {"id": 5, "name": "Priority"}, "issue_field_value": {"option": {"name": "Urgent"}}}
    events = [edited(1, "field_added", **field), edited(2), edited(3, "field_removed", **field)]
    severities = [verdicts(snapshots("github", *events[:count]))[0].severity for count in (1, 2, 3)]
    assert severities == ["critical", "critical", "medium"]
