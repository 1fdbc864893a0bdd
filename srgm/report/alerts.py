"""Alerts and digests: what they hold, and their words. Every channel sends the same ones."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Literal, get_args
from urllib.parse import quote, urlencode

from pydantic import Field

from srgm.release import Readiness, wording
from srgm.release.documents import ListedDefect, ShipDayForecast, Verdict
from srgm.report import presenter
from srgm.schema import Document
from srgm.text import printable

Trigger = Literal["verdict-changed", "new-blocker", "source-silent", "above-forecast", "weekly-digest"]
TRIGGERS: tuple[Trigger, ...] = get_args(Trigger)
TRIGGER_LABELS: dict[str, str] = {
    "verdict-changed": "The verdict changes",
    "new-blocker": "A new blocker appears",
    "source-silent": "A source goes silent",
    "above-forecast": "A shipped release runs above its forecast",
    "weekly-digest": "A weekly digest",
}

_DEFECTS_NAMED = 5
_WEB_ADDRESS = re.compile(r"https?://\S+", re.IGNORECASE)


class Link(Document):
    """A web address, and what to call it."""

    label: str
    url: str


class Alert(Document):
    """One message. A webhook receives it as it is, and the other channels its title, paragraphs and links."""

    type: Trigger | Literal["test"]
    """The first of its triggers."""
    triggers: list[Trigger] = Field(default_factory=list)
    timestamp: datetime
    project: str
    release: str | None = None
    verdict: Verdict | None = None
    previous_verdict: Verdict | None = None
    """The same as `verdict` when that has not changed. In a digest, the verdict of a week before."""
    new_blockers: list[ListedDefect] = Field(default_factory=list)
    silent_sources: list[str] = Field(default_factory=list)
    above_forecast: ShipDayForecast | None = None
    title: str
    paragraphs: list[str]
    """Plain text."""
    links: list[Link] = Field(default_factory=list)


class AlertSubject(Document):
    """The project or release that an alert is about."""

    project: str
    project_name: str
    release: str | None = None
    public_url: str | None = None

    @property
    def name(self) -> str:
        """Such as "Shop 2.3"."""
        return printable(" ".join(filter(None, (self.project_name, self.release))))

    def links(self, tab: str = "") -> list[Link]:
        """The link to one of its pages, if the server knows its own address."""
        if self.public_url is None:
            return []
        query = f"?{urlencode({'release': self.release})}" if self.release else ""
        return [Link(label="Open in srgm", url=f"{self.public_url.rstrip('/')}/projects/{self.project}{tab}{query}")]


class News(Document):
    """What one change brought. Whatever is empty did not happen, or is not wanted."""

    previous_verdict: Verdict
    verdict_changed: bool = False
    new_blockers: list[ListedDefect] = Field(default_factory=list)
    silences: Mapping[str, str] = Field(default_factory=dict)
    """A sentence for each source that has gone silent, by its name."""
    above_forecast: ShipDayForecast | None = None

    @property
    def triggers(self) -> list[Trigger]:
        """Those that it sets off, the weightiest first."""
        happened = (self.verdict_changed, self.new_blockers, self.silences, self.above_forecast)
        return [trigger for trigger, has_happened in zip(TRIGGERS, happened, strict=False) if has_happened]


def news_alert(subject: AlertSubject, news: News, readiness: Readiness, at: datetime) -> Alert:
    """The one message for a change, however many triggers it sets off."""
    paragraphs = [presenter.headline(readiness)]
    named, count = news.new_blockers, len(news.new_blockers)
    if named:
        paragraphs.append(_defect_list("New blocker" if count == 1 else "New blockers", named, count, readiness))
    elif news.verdict_changed and readiness.blockers:
        named = readiness.blockers
        paragraphs.append(_defect_list("Blockers", named, readiness.blocker_count, readiness))
    paragraphs += [
        doubt for doubt in news.silences.values() if wording.clause(doubt) not in presenter.headline(readiness)
    ]
    if above := news.above_forecast:
        paragraphs.append(
            f"{wording.amount(f'{above.observed:,}', 'defects')} came in the {above.days:.0f} days since it shipped. "
            f"The forecast on its ship day was {wording.about(above.forecast)}."
        )
    if readiness.waived:
        paragraphs.append(_waived(readiness))
    return Alert(
        type=news.triggers[0],
        triggers=news.triggers,
        timestamp=at,
        project=subject.project,
        release=subject.release,
        verdict=readiness.verdict,
        previous_verdict=news.previous_verdict,
        new_blockers=news.new_blockers,
        silent_sources=list(news.silences),
        above_forecast=news.above_forecast,
        title=f"{subject.name}: {_headline(news, readiness)}",
        paragraphs=[_clean(paragraph) for paragraph in paragraphs],
        links=[*subject.links(), *_defect_links(named)],
    )


def digest_paragraph(
    subject: AlertSubject, readiness: Readiness, before: Verdict | None, moved: str, data_end: datetime | None
) -> str:
    """One scope's part of a weekly digest. `data_end` is given where the data stop short of today."""
    lines = [f"{subject.name}. {presenter.headline(readiness)}"]
    if before not in (None, readiness.verdict):
        lines.append(f"A week ago: {_verdict(before)}.")
    week = f"In the week to {wording.day(data_end)}, where the data end" if data_end else "This week"
    lines.append(f"{week}: {wording.clause(moved)}.")
    if readiness.verdict != "go" and readiness.ready.status == "expected":
        lines.append(readiness.ready.sentence)
    if readiness.blockers:
        lines.append(_defect_list("Blockers", readiness.blockers, readiness.blocker_count, readiness))
    if readiness.waived:
        lines.append(_waived(readiness))
    return _clean("\n".join(lines))


def trial_alert(subject: AlertSubject, verdict: Verdict | None, at: datetime) -> Alert:
    """The message that the "Send a test" button sends."""
    return Alert(
        type="test",
        timestamp=at,
        project=subject.project,
        release=subject.release,
        verdict=verdict,
        previous_verdict=verdict,
        title=f"{subject.name}: a test from srgm",
        paragraphs=["This channel works. Nothing has changed."],
        links=subject.links(),
    )


def _headline(news: News, readiness: Readiness) -> str:
    if news.verdict_changed:
        return f"{_verdict(readiness.verdict)} (was {_verdict(news.previous_verdict)})"
    if news.new_blockers:
        return "a new blocker" if len(news.new_blockers) == 1 else f"{len(news.new_blockers):,} new blockers"
    return "a source has gone silent" if news.silences else "more defects than forecast"


def _verdict(verdict: Verdict | None) -> str:
    return presenter.VERDICTS[verdict or "insufficient-evidence"].lower()


def _defect_list(heading: str, defects: Sequence[ListedDefect], count: int, readiness: Readiness) -> str:
    lines = []
    for defect in defects[:_DEFECTS_NAMED]:
        # A blocker is announced once for the project and its releases, so its line says which it is in.
        releases = f"; in {', '.join(defect.releases[:_DEFECTS_NAMED])}" if defect.releases else ""
        facts = presenter.defect_facts(defect, readiness)
        lines.append(printable(f"• {presenter.defect_name(defect)} ({facts}{releases})"))
    return "\n".join([f"{heading}:", *lines, *([f"and {count - len(lines):,} more"] if count > len(lines) else [])])


def _waived(readiness: Readiness) -> str:
    names = [printable(each.defect.reference or "one without a reference") for each in readiness.waived]
    more = f" and {len(names) - _DEFECTS_NAMED:,} more" if len(names) > _DEFECTS_NAMED else ""
    return f"Open but waived: {', '.join(names[:_DEFECTS_NAMED])}{more}."


def _defect_links(defects: Sequence[ListedDefect]) -> list[Link]:
    return [
        Link(label=printable(defect.reference or "Defect"), url=quote(defect.url, safe="%/:?#@!$&'*+,;=~"))
        for defect in defects[:_DEFECTS_NAMED]
        if defect.url and _WEB_ADDRESS.fullmatch(defect.url)
    ]


def _clean(paragraph: str) -> str:
    return "\n".join(map(printable, paragraph.split("\n")))
