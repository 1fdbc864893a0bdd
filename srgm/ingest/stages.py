"""Stages of pass/fail runs, from a table or from the JUnit XML that CI systems write."""

import hashlib
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from srgm.errors import InputError, TooLargeError
from srgm.ingest import files
from srgm.release.acceptance.schema import MAX_COUNT
from srgm.release.passfail import Stage
from srgm.text import printable

MAX_JUNIT_BYTES = 50_000_000
"""The size of a JUnit report, or of an upload of stages."""
MAX_JUNIT_ELEMENTS = 1_000_000
"""Elements in a JUnit report."""
MAX_JUNIT_DEPTH = 100
"""How deep a JUnit report may nest."""
MAX_TABLE_ROWS = 20_000
"""Rows in a table of stages."""

_XML_START = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\x00]*<")
# Maven's Surefire records the failed attempts of a test that it retried.
_FAILED = {"failure", "error", "flakyFailure", "flakyError", "rerunFailure", "rerunError"}
_NOT_RUN = {"skipped", "notrun", "disabled", "ignored"}
_COUNTS = {
    "runs": ("runs", "tests", "trials", "total"),
    "failures": ("failures", "failed", "fails"),
    "passed": ("passed", "passes", "successes"),
    "errors": ("errors", "errored"),
    "skipped": ("skipped",),
    "unexplained": ("unexplained", "inherent"),
}


def is_junit(data: bytes) -> bool:
    """Whether the data are XML, as opposed to a table."""
    return _XML_START.match(data) is not None


def junit_stage(reports: Iterable[tuple[str, bytes]], name: str | None = None) -> Stage:
    """One stage from the reports of one build, each given with its file's name.

    Skipped tests are not runs. A test that appears several times is one run, which failed if any attempt did.
    """
    collector = _Collector()
    for file, data in reports:
        _parse(data, printable(file), collector)
    if not collector.failed:
        raise InputError("The report holds no test that ran. Skipped tests are not runs.", field="file")
    tests = "\n".join(sorted(digest.hex() for digest in collector.failed))
    mean_seconds = collector.seconds / len(collector.failed)
    return Stage.given(
        name=name,
        runs=len(collector.failed),
        failures=sum(collector.failed.values()),
        run_seconds=mean_seconds if 1e-9 < mean_seconds < 1e9 else None,
        suite=hashlib.sha256(tests.encode()).hexdigest()[:16],
    )


def _parse(data: bytes, file: str, collector: "_Collector") -> None:
    if len(data) > MAX_JUNIT_BYTES:
        raise TooLargeError(
            f"{file} is larger than {MAX_JUNIT_BYTES // 1_000_000} MB. Leave the tests' output out of the report.",
            field="file",
        )
    parser = XMLParser(target=collector, forbid_dtd=True)
    try:
        parser.feed(data)
        parser.close()
    except InputError:
        raise
    except DefusedXmlException:
        raise InputError(f"{file} declares a DTD, which JUnit XML never needs. Remove it.", field="file") from None
    except (ParseError, LookupError, ValueError) as error:
        cause = printable(str(error))[:200]
        raise InputError(f"{file} is not well-formed XML ({cause}). Was it cut off?", field="file") from None


@dataclass
class _Case:
    identity: bytes
    seconds: float
    skipped: bool
    failed: bool


@dataclass
class _Collector:
    """Receives the parser's events, and keeps no tree."""

    failed: dict[bytes, bool] = field(default_factory=dict)
    seconds: float = 0.0
    _elements: int = 0
    _suites: list[bytes] = field(default_factory=list)
    """For each open element, a digest of the names of the suites around it."""
    _case: _Case | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2]
        self._elements += 1
        if self._elements > MAX_JUNIT_ELEMENTS or len(self._suites) >= MAX_JUNIT_DEPTH:
            raise TooLargeError(
                f"The report has more than {MAX_JUNIT_ELEMENTS:,} elements or {MAX_JUNIT_DEPTH} levels. "
                "Send its counts of runs and failures instead.",
                field="file",
            )
        if not self._suites and tag not in ("testsuites", "testsuite"):
            raise InputError("This XML is not a JUnit report, which starts with testsuites or testsuite.", field="file")
        place = self._suites[-1] if self._suites else b""
        if tag in ("testsuite", "testcase"):
            names = [attributes.get(key, "") for key in ("name", "classname")]
            place = hashlib.blake2s(place + repr(names).encode(), digest_size=16).digest()
        self._suites.append(place)
        if tag == "testcase":
            status = attributes.get("status", "").lower()
            self._case = _Case(place, _seconds(attributes), status in _NOT_RUN, status in ("fail", "failed", "error"))
        elif self._case:
            self._case.skipped |= tag == "skipped"
            self._case.failed |= tag in _FAILED
        elif tag in _FAILED:
            # A suite that broke before its tests could run must not pass for a clean one.
            self.failed[place] = True

    def end(self, tag: str) -> None:
        self._suites.pop()
        if self._case and tag.rpartition("}")[2] == "testcase":
            case, self._case = self._case, None
            if case.failed or not case.skipped:
                self.seconds += 0 if case.identity in self.failed else case.seconds
                self.failed[case.identity] = case.failed or self.failed.get(case.identity, False)

    def close(self) -> None:
        """The parser calls this at the end of a document."""


def _seconds(attributes: dict[str, str]) -> float:
    try:
        seconds = float(attributes.get("time", ""))
    except ValueError:
        return 0.0
    return seconds if 0 < seconds < math.inf else 0.0


def table_stages(table: files.Table) -> list[Stage]:
    """A stage for each row. With the columns class and share, the rows of one stage are its classes of input."""
    if table.size > MAX_TABLE_ROWS:
        raise TooLargeError(f"The table has more than {MAX_TABLE_ROWS:,} rows. Keep the latest stages.", field="file")
    counts = {
        role: _counts(table, column) for role, names in _COUNTS.items() if (column := table.find(*names)) is not None
    }
    if len(counts.keys() & {"runs", "failures", "passed"}) < 2:
        raise InputError(
            "A table of stages needs a row for each stage, and two of the columns runs, failures and passed.",
            field="file",
        )
    names, suites, classes = (
        _texts(table, *headers) for headers in (("stage", "name", "build"), ("suite",), ("class",))
    )
    shares, seconds = (_numbers(table, header) for header in ("share", "run seconds"))
    grouped: dict[object, list[int]] = {}
    for row, name in enumerate(names):
        grouped.setdefault(name if classes[row] else row, []).append(row)

    stages = []
    for rows in grouped.values():
        first = rows[0]
        try:
            tallies = [_tally({role: column[row] for role, column in counts.items()}) for row in rows]
            parts = [
                {"name": classes[row], "share": shares[row], **tally} for row, tally in zip(rows, tallies, strict=True)
            ]
            stages.append(
                Stage.given(
                    name=names[first],
                    runs=sum(tally["runs"] for tally in tallies),
                    failures=sum(tally["failures"] for tally in tallies),
                    unexplained=sum(counts["unexplained"][row] for row in rows) if "unexplained" in counts else None,
                    run_seconds=seconds[first],
                    suite=suites[first],
                    classes=parts if classes[first] else None,
                )
            )
        except InputError as error:
            raise error.at(table.place(first).capitalize(), field="file") from None
    return stages


def _tally(cells: dict[str, int]) -> dict[str, int]:
    """Runs and failures from whichever counts a row has. Skipped tests are not runs, and errors are failures."""
    skipped = cells.get("skipped", 0)
    if "failures" not in cells:
        return {"runs": cells["runs"] - skipped, "failures": cells["runs"] - skipped - cells["passed"]}
    failures = cells["failures"] + cells.get("errors", 0)
    runs = failures + cells["passed"] if "passed" in cells else cells["runs"] - skipped
    if cells.get("runs", runs) not in (runs, runs + skipped):
        raise InputError("Passed and failed runs do not add up to all runs. Correct the row.")
    return {"runs": runs, "failures": failures}


def _counts(table: files.Table, column: int) -> list[int]:
    numbers = table.numbers(column)
    for row, number in enumerate(numbers):
        if not 0 <= number <= MAX_COUNT or number % 1:
            raise table.bad_cell(row, column, "is not a count. Give a whole number of 0 or more")
    return [int(number) for number in numbers]


def _texts(table: files.Table, *headers: str) -> list[str | None]:
    column = table.find(*headers)
    return [None] * table.size if column is None else [cell or None for cell in table.columns[column]]


def _numbers(table: files.Table, header: str) -> list[float] | list[None]:
    column = table.find(header)
    return [None] * table.size if column is None else table.numbers(column)
