"""A verdict for a CI job: as JUnit XML, and as a Markdown summary. Users' text stays text in both."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from urllib.parse import quote

from srgm.messages import API, Terms, worded
from srgm.release.documents import ForecastSummary, ListedDefect, Readiness
from srgm.report import presenter
from srgm.text import printable

_MARKS = {"go": "✅", "no-go": "❌", "insufficient-evidence": "⚠️"}
# What is not a go must never show as passed or skipped.
_JUNIT_FAULTS = {"no-go": "failure", "not-met": "failure", "insufficient-evidence": "error", "unknown": "error"}
_MARKUP = re.compile(r"[\\`*_\[\]<>|~&#$]|:(?=\S)(?!\d)|(?<=www)\.|^[-+=]", re.IGNORECASE)
_LIST_NUMBER = re.compile(r"^(\d+)([.)])(?= )")
_WORD_JOINER = "\u2060"


def junit_xml(
    readiness: Readiness, *, title: str, scope: Any = None, notes: Sequence[str] = (), terms: Terms = API
) -> str:
    """One test case for the verdict, and one for each criterion. A miss is a failure, and an unknown an error."""
    name = printable(_subject(title, scope))
    suite = ET.Element("testsuite", name=f"srgm gate: {name}")

    def case(label: str, status: str, message: str, lines: Iterable[str]) -> None:
        element = ET.SubElement(suite, "testcase", classname=name, name=printable(label))
        fault = _JUNIT_FAULTS.get(status)
        attributes = {"type": status, "message": printable(message)} if fault else {}
        ET.SubElement(element, fault or "system-out", attributes).text = "\n".join(map(printable, [message, *lines]))

    blockers = [f"Blocker: {presenter.blocker_line(defect, readiness)}" for defect in readiness.blockers]
    blockers += filter(None, [presenter.more_blockers(readiness, len(readiness.blockers))])
    waivers = [presenter.waiver_line(waived, readiness) for waived in readiness.waived]
    remarks = [worded(remark, terms) for remark in (*presenter.remarks(readiness), *notes)]
    case("Verdict", readiness.verdict, presenter.headline(readiness, terms), [*blockers, *waivers, *remarks])
    for result in readiness.criteria:
        is_blocked = result.kind == "open-defects" and result.status == "not-met"
        case(result.name, result.status, worded(result.message, terms), blockers if is_blocked else ())
    counts = {"tests": "testcase", "failures": "testcase/failure", "errors": "testcase/error"}
    totals = {total: str(len(suite.findall(path))) for total, path in counts.items()}
    suite.attrib |= totals
    root = ET.Element("testsuites", totals)
    root.append(suite)
    ET.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ET.tostring(root, encoding="unicode")}\n'


def markdown_summary(
    readiness: Readiness,
    *,
    title: str,
    scope: Any = None,
    notes: Sequence[str] = (),
    terms: Terms = API,
    forecast: ForecastSummary | None = None,
) -> str:
    """The verdict, its criteria, blockers and waivers, for a job's summary or a comment."""
    header, *criteria = presenter.criteria_rows(readiness)
    blockers = [
        [_linked(each), each.severity, _text(", ".join(each.components)), presenter.age(each, readiness)]
        for each in readiness.blockers
    ]
    waivers = [f"- {_linked(each.defect)}. {_text(presenter.waiver_terms(each))}" for each in readiness.waived]
    answers = presenter.what_if_answers(readiness)
    blocks = [
        f"## {_MARKS[readiness.verdict]} {presenter.VERDICTS[readiness.verdict]}: {_text(_subject(title, scope))}",
        _text(f"{presenter.reason(readiness, terms)} {presenter.ready_sentence(readiness, forecast)}"),
        _text(presenter.lead_sentence(forecast) or "") if forecast else "",
        "\n".join(_table(header, [[_text(cell) for cell in row] for row in criteria])),
        f"### {presenter.blockers_title(readiness)}" if blockers else "",
        "\n".join(_table(["Defect", "Severity", "Component", "Open for"], blockers)),
        presenter.more_blockers(readiness, len(blockers)),
        f"### Waived: {presenter.waived_count(readiness)}" if waivers else "",
        "\n".join(waivers),
        "### What if" if answers else "",
        _text(presenter.what_if_inputs(readiness)) if answers else "",
        _bullets(answers, terms),
        "### Notes" if (remarks := [*presenter.remarks(readiness), *notes]) else "",
        _bullets(remarks, terms),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _subject(title: str, scope: Any) -> str:
    words = presenter.scope_words(scope, "")
    return f"{title} ({words})" if words else title


def _text(text: str) -> str:
    """Text that Markdown shows as it is, and that mentions no one."""
    escaped = _LIST_NUMBER.sub(r"\1\\\2", _MARKUP.sub(r"\\\g<0>", printable(text).strip()))
    return escaped.replace("@", f"@{_WORD_JOINER}")


def _linked(defect: ListedDefect) -> str:
    name, address = _text(presenter.defect_name(defect)), presenter.link(defect)
    return f"[{name}]({quote(printable(address), safe='%/:?#=&+,;@~')})" if address else name


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    for cells in (header, ["---"] * len(header), *rows) if rows else ():
        yield f"| {' | '.join(cells)} |"


def _bullets(sentences: Iterable[str], terms: Terms) -> str:
    return "\n".join(f"- {_text(worded(sentence, terms))}" for sentence in sentences)
