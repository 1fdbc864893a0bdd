import re

import pytest
from fastapi import FastAPI
from openapi_spec_validator import validate

from api.app import create_app
from api.http.problems import MEDIA_TYPE


@pytest.fixture(scope="module")
def document():
    return create_app(None).openapi()


def operations(document):
    return [(path, each) for path, methods in document["paths"].items() for each in methods.values()]


def test_the_served_document_is_valid(sqlite_service):
    validate(sqlite_service.get("/openapi.json").json())


def test_every_operation_has_a_tag_a_summary_a_description_and_its_own_id(document):
    found = [each for _, each in operations(document)]
    assert [each["operationId"] for each in found if not all(map(each.get, ("tags", "summary", "description")))] == []
    assert len({each["operationId"] for each in found}) == len(found)


def test_every_refusal_is_a_problem_document(document):
    for path, operation in operations(document):
        refusals = {status: each["content"] for status, each in operation["responses"].items() if status[0] in "45"}
        problem = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
        assert refusals == {"4XX": problem, "503": problem}, path


def test_only_the_probes_the_badge_and_the_webhook_ask_for_no_token(document):
    unsecured = {path for path, operation in operations(document) if "security" not in operation}
    assert unsecured == {"/healthz", "/readyz", "/v1/badges/{key}.svg", "/v1/hooks/{source}"}


def test_schemas_have_plain_names(document):
    assert [name for name in document["components"]["schemas"] if not re.fullmatch("[A-Z][A-Za-z]+", name)] == []


def test_renaming_merges_only_schemas_that_are_the_same(document):
    untidy = FastAPI.openapi(create_app(None))["components"]["schemas"]
    twins = [name for name in untidy if name.endswith("-Output")]
    for name in twins:
        assert repr(untidy[name]).replace("-Output", "-Input") == repr(untidy[name.replace("-Output", "-Input")])
    assert len(document["components"]["schemas"]) == len(untidy) - len(twins)
