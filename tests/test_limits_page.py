"""docs/limits.md gives the code's own figures, and all of them."""

import pkgutil
import re

import pytest
from pydantic import TypeAdapter

from api.dashboard.sign_in import sign_in
from srgm.release import Question
from srgm.service.fields import Name, Prose
from tests.support import ROOT

FILES, PAYLOAD, SYSTEM = "srgm.ingest.files.limits", "srgm.ingest.trackers.payload", "srgm.system.description"
HORIZON = Question.model_json_schema()["properties"]["horizon"]["anyOf"][0]

# How each row begins, and its figures or where they are.
ROWS = {
    "Address and headers": ["api.http.protocol:MAX_HEAD_BYTES"],
    "Body, unless": ["api.http.bodies:MAX_BODY_BYTES"],
    "Body of the sign-in": [sign_in.max_body_bytes],
    "Nesting of JSON": [f"{PAYLOAD}:MAX_NESTING"],
    "Objects and lists": [f"{PAYLOAD}:MAX_CONTAINERS"],
    "Events": ["srgm.service.event_types:MAX_EVENTS"],
    "Characters in a name": [TypeAdapter(Name).json_schema()["maxLength"]],
    "Characters in a note": [TypeAdapter(Prose).json_schema()["maxLength"]],
    "Years": ["srgm.service.fields:_FIRST_YEAR", "srgm.service.fields:_LAST_YEAR"],
    "`horizon`": [HORIZON["minimum"], HORIZON["maximum"]],
    "JSON that is read": ["api.http.bodies:MAX_ANONYMOUS_JSON_BYTES"],
    "Bodies over": ["api.http.bodies:LARGE_BODY_BYTES"],
    "Large bodies": ["api.http.bodies:MAX_HELD_BYTES"],
    "Requests that wait": ["api.http.work_queue:MAX_WAITING_TURNS"],
    "Scopes that wait": ["srgm.store.stored_results:MAX_WAITING"],
    "Scopes whose": ["srgm.store.stored_results:MAX_VIEWS"],
    "Unfinished releases": ["api.routes.releases:MAX_UNFINISHED_RELEASES"],
    "Sources": ["api.routes.sources:MAX_SOURCES"],
    "Criteria": ["srgm.release.policy:MAX_CRITERIA"],
    "Patterns": ["srgm.ingest.rules:MAX_PATTERNS"],
    "Size of a policy": ["srgm.cli.assessing:MAX_POLICY_MIB"],
    "Body of a webhook": [f"{PAYLOAD}:MAX_BODY_BYTES"],
    "Body of a form": [f"{PAYLOAD}:MAX_FORM_BYTES"],
    "Entries": [f"{PAYLOAD}:MAX_LIST"],
    "Characters kept of a title": ["srgm.ingest.merge:MAX_TEXT"],
    "Characters kept of a label": ["srgm.ingest.merge:MAX_NAME"],
    "Labels": ["srgm.ingest.merge:MAX_NAMES"],
    "Size of a file": [f"{FILES}:MAX_BYTES"],
    "Size of a workbook": [f"{FILES}:MAX_UNPACKED_BYTES"],
    "XML tags": [f"{FILES}:MAX_XML_TAGS"],
    "Periods": ["srgm.models.covariates:MAX_PERIODS"],
    "Sheets": [f"{FILES}:MAX_SHEETS"],
    "Rows |": [f"{FILES}:MAX_ROWS"],
    "Lines": [f"{FILES}:MAX_LINES"],
    "Columns": [f"{FILES}:MAX_COLUMNS"],
    "Cells": [f"{FILES}:MAX_CELLS"],
    "Nesting of a JSON file": [f"{FILES}:MAX_NESTING"],
    "Failures in a history": ["srgm.history:MAX_FAILURES"],
    "Covariates": ["srgm.models.covariates:MAX_COVARIATES"],
    "Size of a JUnit": ["srgm.ingest.stages:MAX_JUNIT_BYTES"],
    "Elements": ["srgm.ingest.stages:MAX_JUNIT_ELEMENTS"],
    "Nesting of a JUnit": ["srgm.ingest.stages:MAX_JUNIT_DEPTH"],
    "Reports": ["api.routes.stages:_MAX_FILES"],
    "Rows in a table of stages": ["srgm.ingest.stages:MAX_TABLE_ROWS"],
    "Stages": ["srgm.release.passfail.growth:MAX_STAGES"],
    "Classes": ["srgm.release.passfail.stage:MAX_CLASSES"],
    "Paths": ["srgm.release.passfail.paths:MAX_PATHS"],
    "Failure times": ["api.routes.acceptance:MAX_FAILURE_TIMES"],
    "Runs or failures": ["srgm.release.acceptance.schema:MAX_COUNT"],
    "Failures that a plan": ["srgm.release.acceptance.plan:MAX_PLANNED_FAILURES"],
    "Failures that a computed": ["srgm.release.acceptance.planning:MAX_SINGLE_FAILURES"],
    "Checkpoints": ["srgm.release.acceptance.planning:MAX_CHECKPOINTS"],
    "Size of a design": ["srgm.design.reading:MAX_DESIGN_MIB"],
    "Modules": ["srgm.design.schema:MAX_PARTS"],
    "Subsystems": ["srgm.design.schema:MAX_SUBSYSTEMS"],
    "Binary inputs of one": ["srgm.design.debugging:MAX_INPUTS"],
    "Binary inputs of all": ["srgm.design.schema:MAX_TOTAL_INPUTS"],
    "Defects": ["srgm.design.quantities:MAX_DEFECTS"],
    "Source files": ["srgm.design.source.walk:MAX_FILES"],
    "Size of a source": ["srgm.design.source.scanner:MAX_FILE_BYTES"],
    "Seconds to parse": ["srgm.design.source.tokens:MAX_PARSE_SECONDS"],
    "Parts in a system": [f"{SYSTEM}:MAX_PARTS"],
    "Parts that take": [f"{SYSTEM}:MAX_LIVE_PARTS"],
    "Blocks": [f"{SYSTEM}:MAX_MENTIONS"],
    "Levels": [f"{SYSTEM}:MAX_DEPTH"],
    "Parts in a standby": [f"{SYSTEM}:MAX_STANDBY"],
    "Steps": ["srgm.system.diagram:MAX_STEPS"],
    "Cut sets": ["srgm.system.reliability:MAX_CUT_SETS"],
    "Up times": ["srgm.system.steady:MAX_DURATIONS"],
}
NO_LIMITS_ON_INPUT = {
    "srgm.store.jobs:MAX_ATTEMPTS",
    "srgm.forecasting.result:MAX_PATH_TIMES",
    "srgm.forecasting.result:MAX_DURATION",
}
UNITS = {"": 1, "KiB": 2**10, "MiB": 2**20, "MB": 10**6}

LINES = re.findall(r"(?m)^\| (?!What \|)(.*) \|$", (ROOT / "docs/operate/limits.md").read_text())


def value_of(figure):
    if not isinstance(figure, str):
        return figure
    return pkgutil.resolve_name(figure) * (2**20 if figure.endswith("_MIB") else 1)


@pytest.mark.parametrize("beginning", ROWS)
def test_a_row_gives_the_figure_in_the_code(beginning):
    (line,) = [line for line in LINES if line.startswith(beginning)]
    stated = [part.partition(" ") for part in line.rpartition("| ")[2].split(" to ")]
    figures = [float(number.replace(",", "")) * UNITS[unit] for number, _, unit in stated]
    assert figures == [value_of(figure) for figure in ROWS[beginning]]


def test_every_row_is_checked_and_every_limit_has_a_row():
    assert len(LINES) == len(ROWS)
    in_code = {
        f"{'.'.join(file.relative_to(ROOT).with_suffix('').parts)}:{name}"
        for package in ("srgm", "api", "worker")
        for file in (ROOT / package).rglob("*.py")
        for name in re.findall(r"(?m)^(MAX_\w+) =", file.read_text())
    }
    assert in_code - NO_LIMITS_ON_INPUT - {figure for figures in ROWS.values() for figure in figures} == set()
