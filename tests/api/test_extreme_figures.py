"""Sound requests with a number or two made extreme.

Requests generated from the schema seldom pass the checks that relate one field to another, so they miss the arithmetic.
"""

import copy
import os
import random

import pytest

from tests.support import NTDS_GAPS
from tests.support.furnished import RELEASE, example, failed_jobs, furnish

TRIES = int(os.environ.get("SRGM_TEST_FUZZ_EXAMPLES", 8))
FLOATS = [0, 5e-324, 1e-300, 1e-12, 1e-6, 0.499999, 0.5, 0.999999, 1 - 1e-16, 1, 1e6, 1e12, 1e15, 1e300]
INTEGERS = [0, 1, 2, 1000, 10**6, 10**9, 10**12, 2**63, 10**400]

BY_TIME = {"measure": "time", "good": 200.0, "bad": 50.0, "alpha": 0.1, "beta": 0.1}
BY_RUNS = {"measure": "runs", "good": 0.01, "bad": 0.1, "alpha": 0.1, "beta": 0.1}
STAGES = [{"runs": 40, "failures": 9}, {"runs": 50, "failures": 4, "unexplained": 1}, {"runs": 60, "failures": 1}]
CALCULATIONS = [
    ("accept/decide", BY_TIME | {"length": 300.0, "failures_at": [20.0, 250.0]}),
    ("accept/decide", BY_RUNS | {"length": 46.0, "failures": 1, "plan": "truncated", "max_length": 200.0}),
    ("accept/plan", BY_TIME),
    ("accept/plan", BY_RUNS | {"checkpoints": [{"length": 50.0, "accept": 2, "reject": 3}]}),
    ("accept/bounds", {"failures": 2, "runs": 100, "confidence": 0.9}),
    ("accept/bounds", {"failures": 2, "time": 100.0, "confidence": 0.9, "ended_at_failure": True}),
    ("accept/failure-free", {"reliability": 0.99, "confidence": 0.9}),
    ("accept/failure-free", {"mtbf": 100.0, "confidence": 0.9}),
    ("growth", {"stages": STAGES, "target": 0.99, "confidence": 0.9}),
    ("growth/paths", {"elements": {"call": 0.5}, "paths": [{"share": 1.0, "elements": {"call": 2}}]}),
    ("steady", {"gaps": [*map(float, NTDS_GAPS[:5])], "repairs": [1.0, 2.0], "mission": 5.0, "repair_time": 1.0}),
    ("design/halstead", {"inputs": 3, "outputs": 2, "language_level": 1.5, "volume_per_defect": 3000.0}),
    ("design/congruent", {"inputs": 20, "test_length": 100, "defects": 10.0}),
    ("design/congruent", {"inputs": 20, "target_none_left": 0.9, "defects": 10.0}),
    ("design/curves", {"tested": 0.3, "found": 0.5, "at": 0.8, "shape": 2.0}),
    ("design/evaluate", example("design-worked.toml")),
    ("system", example("system.toml")),
]
CRITERIA = [
    {"kind": "mtbf", "at_least": 50.0, "confidence": 0.9},
    {"kind": "mission-reliability", "mission": 5.0, "at_least": 0.9},
    {"kind": "new-defects", "horizon": 30.0, "at_most": 2},
    {"kind": "residual-defects", "at_most": 3},
    {"kind": "run-reliability", "at_least": 0.9},
]
QUESTION = {"horizon": 30.0, "mission": 5.0, "ship_in": 20.0, "pace": 2.0, "test_cost": 1.0, "escape_cost": 50.0}
FAILURES = [{"type": "failure", "id": f"f{n}", "time": 10.0 * n * n, "release": RELEASE} for n in range(1, 13)]
STORED = [
    ("PUT", "policy", {"criteria": CRITERIA, "max_silence_days": 14.0}),
    ("PUT", f"releases/{RELEASE}/design", example("design-template.toml")),
    ("POST", "events", FAILURES),
]


def numbers_in(value):
    """Each number's container and its key there."""
    for key, part in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(part, dict | list):
            yield from numbers_in(part)
        elif type(part) in (int, float):
            yield value, key


def variants(sound, count):
    """The sound request itself, and then the extreme ones."""
    yield sound
    draws = random.Random(1)
    for _ in range(count):
        variant = copy.deepcopy(sound)
        for container, key in draws.choices(list(numbers_in(variant)), k=draws.choice([1, 2])):
            container[key] = draws.choice(FLOATS if type(container[key]) is float else INTEGERS)
        yield variant


def assert_all_answered(answers):
    assert answers[0][1].status_code == 200, answers[0][1].text
    assert [(sent, answer.text) for sent, answer in answers if answer.status_code not in (200, 413, 422)] == []


@pytest.fixture
def service(sqlite_service):
    return sqlite_service


@pytest.fixture
def project(service):
    furnish(service, "shop")
    return "/v1/projects/shop"


def readiness(service, project, **params):
    service.get(f"{project}/readiness", params=params)
    service.run_jobs()
    assert failed_jobs(service.database) == []
    return service.get(f"{project}/readiness", params=params)


@pytest.mark.parametrize(("path", "sound"), CALCULATIONS, ids=[path for path, _ in CALCULATIONS])
def test_a_calculator_answers_or_refuses(service, path, sound):
    assert_all_answered([(body, service.post(f"/v1/{path}", json=body)) for body in variants(sound, TRIES)])


def test_a_question_is_answered_or_refused(service, project):
    assert_all_answered([(asked, readiness(service, project, **asked)) for asked in variants(QUESTION, TRIES)])


@pytest.mark.parametrize(("method", "path", "sound"), STORED, ids=[path for _, path, _ in STORED])
def test_what_is_stored_breaks_no_job(service, project, method, path, sound):
    answers = []
    for body in variants(sound, TRIES // 2):
        stored = service.request(method, f"{project}/{path}", json=body)
        answers += [(body, stored), (body, readiness(service, project, release=RELEASE))]
    assert_all_answered(answers)
