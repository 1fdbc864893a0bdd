"""The words that a project's issues use, and what other rules would make of those issues."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy.orm.attributes import set_committed_value
from sqlmodel import Session, col, select

from srgm.ingest import merge
from srgm.ingest.records import IssueFields
from srgm.ingest.rules import MEANINGS, Rules, WordField, severity_words
from srgm.service import rules as stored_rules
from srgm.service.access import Access
from srgm.severity import SEVERITIES, Severity
from srgm.store import issues
from srgm.store.rulebook import CLASSIFIED, Rulebook, rules_of
from srgm.store.tables import Issue, Project, Source

_EXAMPLES = 10


class SeenWord(BaseModel):
    """A type, label, status, resolution, severity or priority, and the issues that have it."""

    field: WordField
    word: str
    meaning: str | None = Field(description="By the rules' `words`, else as it is usually meant; null if unknown.")
    issues: int = 0
    defects: int = Field(default=0, description="Those of them that count as defects.")
    open: int = Field(default=0, description="Those defects that are open.")
    at_risk: int = Field(default=0, description="Issues that could hide a defect. Any at all withhold go.")


class SeenWords(BaseModel):
    """The words in the issues that one set of rules applies to."""

    items: list[SeenWord] = Field(description="By field, and then the commonest first.")
    issues: int = Field(description="How many issues these rules apply to.")
    defects: int = Field(description="How many of them count as defects.")
    custom_fields: list[str] = Field(description="Their other fields, which rules can name.")


class RuleCounts(BaseModel):
    """How a project's issues count."""

    defects: int = 0
    by_severity: dict[Severity, int] = Field(default_factory=lambda: dict.fromkeys(SEVERITIES, 0))
    open: int = 0
    open_critical: int = 0
    unknown_words: dict[WordField, list[str]] = Field(default_factory=dict, description="Those that withhold go.")

    def add(self, issue: Mapping[str, Any]) -> None:
        """Count an issue, given by its columns."""
        for field, word in _unknown_words(issue):
            if word not in self.unknown_words.setdefault(field, []):
                self.unknown_words[field].append(word)
        if issue["excluded"] is None:
            self.defects += 1
            self.by_severity[issue["severity"]] += 1
            self.open += issue["fixed_at"] is None
            self.open_critical += _is_open_critical(issue)


class RulesPreview(BaseModel):
    """The whole project's counts now, and under other rules."""

    before: RuleCounts
    after: RuleCounts
    reclassified: int = Field(description="How many issues would come out differently.")
    no_longer_critical: list[str] = Field(
        description=f"Up to {_EXAMPLES} open critical defects that would be so no longer."
    )


def seen_words(access: Access, source_id: str | None = None) -> SeenWords:
    """The words in a source's issues, or in all those that come under the project's rules."""
    counts: dict[tuple[WordField, str], Counter[str]] = defaultdict(Counter)
    spellings: dict[tuple[WordField, str], str] = {}
    total: Counter[str] = Counter()
    custom_fields: set[str] = set()
    with access.database.snapshot() as session:
        project, source = stored_rules.owners(session, access, source_id)
        rules = rules_of(project, source)
        for issue in _governed(session, project, source):
            fields, is_defect = merge.fields_of(issue["state"]), issue["excluded"] is None
            tally = ["issues", *["defects"] * is_defect, *["open"] * (is_defect and issue["fixed_at"] is None)]
            total.update(tally)
            custom_fields.update(fields.get("custom", ()))
            unknown = {_folded(*word) for word in _unknown_words(issue)}
            for key, word in {_folded(*word): word[1] for word in _words_in(fields, rules)}.items():
                spellings.setdefault(key, word)
                counts[key].update([*tally, "at_risk"] if key in unknown else tally)
    words = [
        SeenWord(field=key[0], word=word, meaning=rules.meaning(key[0], word), **counts[key])
        for key, word in spellings.items()
    ]
    words.sort(key=lambda word: (list(MEANINGS).index(word.field), -word.issues, word.word))
    return SeenWords(items=words, issues=total["issues"], defects=total["defects"], custom_fields=sorted(custom_fields))


def preview(access: Access, rules: Rules, source_id: str | None = None) -> RulesPreview:
    """What would follow if a project or a source had these rules. Nothing is stored."""
    before, after, reclassified, relieved = RuleCounts(), RuleCounts(), 0, []
    with access.database.snapshot() as session:
        project, source = stored_rules.owners(session, access, source_id)
        # The session takes this for the stored value, so it never writes it.
        set_committed_value(source or project, "rules", stored_rules.as_stored(rules))
        rulebook = Rulebook(session, project)
        for issue in _current(session, project):
            trial = rulebook.columns(issue["state"], issue["keys"], issue["sources"], issue["correction"])
            before.add(issue)
            after.add(trial)
            reclassified += any(issue[name] != trial[name] for name in (*CLASSIFIED, "cautions"))
            if _is_open_critical(issue) and not _is_open_critical(trial):
                relieved.append(" ".join(filter(None, (issue["reference"], issue["title"]))) or "An unnamed defect")
    return RulesPreview(before=before, after=after, reclassified=reclassified, no_longer_critical=relieved[:_EXAMPLES])


def unknown_by_source(access: Access) -> Counter[str | None]:
    """How many unknown words withhold go, by the id of the source whose own rules must answer. None is the project."""
    with access.database.snapshot() as session:
        sources = _sources(session, access.project)
        cautioned = _current(session, access.project, col(Issue.cautions).is_not(None))
        asked = {
            (source.id if source and source.rules is not None else None, _folded(*word))
            for issue in cautioned
            for source in [_ruling_source(issue, sources)]
            for word in _unknown_words(issue)
        }
    return Counter(source_id for source_id, _ in asked)


def _current(session: Session, project: Project, *conditions: Any) -> Iterator[Mapping[str, Any]]:
    return (row._mapping for row in issues.rows(session, issues.current(project.id), *conditions))


def _governed(session: Session, project: Project, source: Source | None) -> Iterator[Mapping[str, Any]]:
    """The issues that come under a source's rules, or would if it had its own; or those under the project's."""
    sources = _sources(session, project)
    for issue in _current(session, project):
        ruling = _ruling_source(issue, sources)
        is_governed = ruling is source if source else ruling is None or ruling.rules is None
        if is_governed and issue["excluded"] != "deleted":
            yield issue


def _sources(session: Session, project: Project) -> dict[str, Source]:
    return {source.id: source for source in session.exec(select(Source).where(Source.project_id == project.id))}


def _ruling_source(issue: Mapping[str, Any], sources: Mapping[str, Source]) -> Source | None:
    return next(filter(None, map(sources.get, issue["sources"])), None)


def _words_in(fields: IssueFields, rules: Rules) -> Iterator[tuple[WordField, str]]:
    said: dict[WordField, list[Any]] = {
        "type": [fields.get("type")],
        "label": fields.get("labels", []),
        "status": [fields.get("status")],
        "resolution": [fields.get("resolution")],
        "severity": severity_words(fields, rules),
        "priority": [fields.get("priority")],
    }
    return (
        (field, text) for field, words in said.items() for w in words if w and (text := w[: merge.MAX_NAME].strip())
    )


def _folded(field: WordField, word: str) -> tuple[WordField, str]:
    return field, word.strip().casefold()


def _unknown_words(issue: Mapping[str, Any]) -> list[tuple[WordField, str]]:
    return [(field, word) for field, word, _ in (issue["cautions"] or {}).get("words", ())]


def _is_open_critical(issue: Mapping[str, Any]) -> bool:
    return issue["excluded"] is None and issue["fixed_at"] is None and issue["severity"] == "critical"
