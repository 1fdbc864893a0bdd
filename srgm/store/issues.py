"""Storing snapshots so that each issue is one row, whatever the order and route by which they come."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select, update
from sqlmodel import Session

from srgm.ingest import identity, merge
from srgm.ingest.records import Classification, Snapshot
from srgm.ingest.rules import Rules, classify
from srgm.store.batches import batches
from srgm.store.tables import Issue, IssueKey, Project, Source, table_of

_DERIVED = ("excluded", "severity", "components", "releases", "found_at", "fixed_at")

_item, _key = table_of(Issue), table_of(IssueKey)
_this_item = (_item.c.project_id == bindparam("project")) & (_item.c.number == bindparam("item"))
# Not one join: until PostgreSQL has statistics on a project, it may run that by reading all the project's items.
_FIND_KEYS = select(_key.c.key, _key.c.number).where(
    _key.c.project_id == bindparam("project"), _key.c.key.in_(bindparam("keys", expanding=True))
)
_FIND_ITEMS = select(_item).where(
    _item.c.project_id == bindparam("project"), _item.c.number.in_(bindparam("numbers", expanding=True))
)
_INSERT_ITEM = insert(_item)
_INSERT_KEY = insert(_key)
_UPDATE_ITEM = update(_item).where(_this_item)
_DELETE_ITEM = delete(_item).where(_this_item)
_MOVE_KEYS = update(_key).where(_key.c.project_id == bindparam("project"), _key.c.number == bindparam("item"))


class Effect(NamedTuple):
    """What one snapshot did."""

    is_new: bool
    is_news: bool
    """Whether it said anything that was not known."""
    classification: Classification
    """Of its item, once the whole batch is applied."""


class Applied(NamedTuple):
    """What a batch of snapshots did."""

    effects: list[Effect]
    """One for each snapshot, in order."""
    added: int
    updated: int
    defects_changed: bool
    """Whether any result could now differ."""


@dataclass(slots=True, eq=False)
class _Draft:
    number: int
    state: dict[str, Any]
    source_id: str | None
    stored: Any = None
    """Its row as it was, if it had one."""
    merged_into: "_Draft | None" = None

    def survivor(self) -> "_Draft":
        draft = self
        while draft.merged_into is not None:
            draft = draft.merged_into
        return draft


@dataclass
class _Rulebook:
    """The rules of a project's sources, loaded as they are needed."""

    session: Session
    project: Project
    loaded: dict[str | None, Rules] = field(default_factory=dict)

    def classify(self, state: dict[str, Any], source_id: str | None) -> Classification:
        if source_id not in self.loaded:
            self.loaded[source_id] = rules_of(self.project, self.session.get(Source, source_id) if source_id else None)
        return classify(merge.fields_of(state), self.loaded[source_id])


_DEFAULT_RULES = Rules()


def rules_of(project: Project, source: Source | None) -> Rules:
    """A source's own rules, else its project's, else the defaults."""
    stated = source.rules if source is not None and source.rules is not None else project.rules
    return _DEFAULT_RULES if stated is None else Rules.model_validate(stated)


def apply(session: Session, project: Project, snapshots: Sequence[Snapshot], source: Source | None = None) -> Applied:
    """Merge snapshots into a locked project. The caller marks the project as changed if `defects_changed`."""
    return apply_states(session, project, [(s.keys, merge.state_of(s)) for s in snapshots], source)


def apply_states(
    session: Session,
    project: Project,
    states: Sequence[tuple[Sequence[str], dict[str, Any]]],
    source: Source | None = None,
) -> Applied:
    """As `apply`, for pairs of keys and state."""
    connection = session.connection()
    keyed = [(keys, identity.sought(keys), state) for keys, state in states]
    by_key = _load(connection, project.id, list({key for keys, sought, _ in keyed for key in (*keys, *sought)}))
    stored_keys = set(by_key)
    drafts = set(by_key.values())
    steps = []
    for keys, sought, state in keyed:
        known = {by_key[key].survivor() for key in sought if key in by_key}
        if known:
            draft, is_news = _absorb(known, state, source)
        else:
            project.last_item_number += 1
            draft, is_news = _Draft(project.last_item_number, state, source.id if source else None), True
            drafts.add(draft)
        for key in keys:
            by_key.setdefault(key, draft)
        steps.append((not known, is_news, draft))

    rulebook = _Rulebook(session, project)
    survivors = sorted((draft for draft in drafts if draft.merged_into is None), key=lambda draft: draft.number)
    verdicts = {draft: rulebook.classify(draft.state, draft.source_id) for draft in survivors}
    added = [draft for draft in survivors if draft.stored is None]
    updated = [draft for draft in survivors if draft.stored is not None and _differs(draft, verdicts[draft])]
    absorbed = [draft for draft in drafts if draft.stored is not None and draft.merged_into is not None]

    def row(draft: _Draft) -> dict[str, Any]:
        return {"state": draft.state, "source_id": draft.source_id, **_derived(verdicts[draft])}

    def place(draft: _Draft) -> dict[str, Any]:
        return {"project": project.id, "item": draft.number}

    new_keys = [(key, draft.survivor().number) for key, draft in by_key.items() if key not in stored_keys]
    for statement, rows in (
        (_INSERT_ITEM, [{"project_id": project.id, "number": draft.number, **row(draft)} for draft in added]),
        (_UPDATE_ITEM, [place(draft) | row(draft) for draft in updated]),
        (_MOVE_KEYS, [place(draft) | {"number": draft.survivor().number} for draft in absorbed]),
        (_DELETE_ITEM, [place(draft) for draft in absorbed]),
        (_INSERT_KEY, [{"project_id": project.id, "key": key, "number": number} for key, number in new_keys]),
    ):
        if rows:
            connection.execute(statement, rows)
    return Applied(
        effects=[Effect(is_new, is_news, verdicts[draft.survivor()]) for is_new, is_news, draft in steps],
        added=len(added),
        updated=len(updated),
        defects_changed=bool(absorbed) or any(_alters_defects(d.stored, verdicts[d]) for d in added + updated),
    )


def reclassify(session: Session, project: Project) -> int:
    """Apply the present rules to all of a locked project's items, and say how many came out differently."""
    session.flush()
    connection, rulebook = session.connection(), _Rulebook(session, project)
    changes = []
    for stored in connection.execute(select(_item).where(_item.c.project_id == project.id)):
        verdict = rulebook.classify(stored.state, stored.source_id)
        if _derived(verdict) != _derived(stored):
            changes.append({"project": project.id, "item": stored.number, **_derived(verdict)})
    if changes:
        connection.execute(_UPDATE_ITEM, changes)
    return len(changes)


def all_with_keys(session: Session, project_id: int) -> Iterator[tuple[Any, list[str]]]:
    """Every item's row and keys, in the order they first arrived."""
    connection = session.connection()
    keys: dict[int, list[str]] = {}
    named = select(_key.c.number, _key.c.key).join_from(_item, _key).where(_item.c.project_id == project_id)
    for number, key in connection.execute(named):
        keys.setdefault(number, []).append(key)
    for row in connection.execute(select(_item).where(_item.c.project_id == project_id).order_by(_item.c.number)):
        yield row, sorted(keys.get(row.number, []))


def _load(connection: Connection, project_id: int, keys: list[str]) -> dict[str, _Draft]:
    numbers = {
        row.key: row.number
        for batch in batches(keys)
        for row in connection.execute(_FIND_KEYS, {"project": project_id, "keys": batch})
    }
    drafts = {
        row.number: _Draft(row.number, row.state, row.source_id, row)
        for batch in batches(list(set(numbers.values())))
        for row in connection.execute(_FIND_ITEMS, {"project": project_id, "numbers": batch})
    }
    return {key: drafts[number] for key, number in numbers.items()}


def _absorb(known: set[_Draft], state: dict[str, Any], source: Source | None) -> tuple[_Draft, bool]:
    """Join a state and all the items it proved to be the same into the oldest of them."""
    draft, *others = sorted(known, key=lambda draft: draft.number)
    before = draft.state
    for other in others:
        draft.state = merge.join(draft.state, other.state)
        other.merged_into = draft
    draft.state = merge.join(draft.state, state)
    # The least id, not the latest, so that whose rules apply does not depend on the order of arrival.
    sources = [each.source_id for each in known] + [source.id if source else None]
    draft.source_id = min(filter(None, sources), default=None)
    return draft, bool(others) or draft.state != before


def _derived(verdict: Any) -> dict[str, str | tuple[str, ...] | datetime | None]:
    return {name: getattr(verdict, name) for name in _DERIVED}


def _differs(draft: _Draft, verdict: Classification) -> bool:
    stored = draft.stored
    return (draft.state, draft.source_id, _derived(verdict)) != (stored.state, stored.source_id, _derived(stored))


def _alters_defects(stored: Any, verdict: Classification) -> bool:
    before = _derived(stored) if stored is not None and stored.excluded is None else None
    return before != (_derived(verdict) if verdict.excluded is None else None)
