"""Keep a ledger of evidence. What a project holds so far becomes its first entry."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa
from alembic import op

from srgm.clock import now

revision = "0004"
down_revision = "0003"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_JSON = sa.JSON(none_as_null=True)
_TIME = sa.DateTime(timezone=True)
_FOREVER = 2**62
_AT_ONCE = 1000


def upgrade() -> None:
    _create_tables()
    added: list[tuple[str, sa.Column[Any]]] = [
        ("project", sa.Column("generation", _ID, nullable=False, server_default="0")),
        ("project", sa.Column("ledger_change", _JSON)),
        ("source", sa.Column("reported_since", _TIME)),
        ("source", sa.Column("reported_at", _TIME)),
        ("source", sa.Column("losses", _JSON)),
        ("source", sa.Column("refused", sa.Integer(), nullable=False, server_default="0")),
        ("source", sa.Column("refused_at", _TIME)),
    ]
    for table, column in added:
        op.add_column(table, column)
    connection, metadata = op.get_bind(), sa.MetaData()
    metadata.reflect(connection)
    for project in connection.execute(sa.select(metadata.tables["project"])).all():
        _make_first_entry(connection, metadata.tables, project)
    _date_reports(connection, metadata.tables)
    op.execute("INSERT INTO issue_key (key, project_id, bucket) SELECT key, project_id, number FROM item_key")
    op.drop_table("item_key")
    op.drop_table("item")
    op.drop_column("project", "heard_at")
    op.drop_column("project", "complete_until")


def _make_first_entry(connection: sa.Connection, tables: Any, project: Any) -> None:
    item, fact, moment = tables["item"], tables["fact"], now()
    has_facts = connection.scalar(sa.select(sa.exists().where(fact.c.project_id == project.id)))
    if not (project.last_item_number or has_facts or project.complete_until):
        return
    entry = {"kind": "earlier", "status": "stored", "name": "Data from srgm 1.0.0", "sent_by": "srgm", "detail": {}}
    # A date in the future made a file vouch for all the time up to its import.
    in_future = sa.or_(item.c.found_at > moment + timedelta(days=1), item.c.fixed_at > moment + timedelta(days=1))
    if project.complete_until and not connection.scalar(
        sa.select(sa.exists().where(item.c.project_id == project.id, in_future))
    ):
        end = project.complete_until.replace(tzinfo=project.complete_until.tzinfo or UTC)
        entry["vouching"] = {"stretches": [{"kind": "earlier", "end": end.isoformat()}]}
    entries = tables["ledger_entry"]
    inserting = sa.insert(entries).values(project_id=project.id, created_at=moment, **entry)
    entry_id = connection.execute(inserting.returning(entries.c.id)).scalar_one()
    columns = ["project_id", "kind", "key", "release", "component", "payload", "recorded_at"]
    versions = sa.select(*(fact.c[name] for name in columns), sa.literal(entry_id))
    versions = versions.where(fact.c.project_id == project.id).order_by(fact.c.id)
    connection.execute(sa.insert(tables["record_version"]).from_select([*columns, "entry_id"], versions))
    for first in range(0, project.last_item_number + 1, _AT_ONCE):
        _move_issues(connection, tables, project.id, range(first, first + _AT_ONCE), entry_id, moment)
    if project.last_item_number:
        # A worker derives the issues again, with this version's checks on dates and words.
        job = {"kind": "import", "subject": f"upgrade:{project.id}", "follows_data": False, "due_at": moment}
        connection.execute(
            sa.insert(tables["job"]).values(project_id=project.id, attempts=0, runs=0, run_seconds=0, **job)
        )


def _move_issues(
    connection: sa.Connection, tables: Any, project_id: int, numbers: range, entry_id: int, moment: datetime
) -> None:
    def among(table: sa.Table) -> Any:
        return sa.select(table).where(table.c.project_id == project_id, table.c.number.between(numbers[0], numbers[-1]))

    keys = defaultdict(list)
    for row in connection.execute(among(tables["item_key"])):
        keys[row.number].append(row.key)
    reports, issues = [], []
    for row in connection.execute(among(tables["item"])).all():
        own = {"project_id": project_id, "bucket": row.number, "keys": sorted(keys[row.number]), "state": row.state}
        reports.append(
            own | {"entry_id": entry_id, "source_id": row.source_id, "channel": "earlier", "received_at": moment}
        )
        said = {name: value for _, _, layer in row.state["said"] for name, value in layer.items()}
        issues.append(
            own
            | {"number": row.number, "since": 0, "until": _FOREVER, "family": ""}
            | {"sources": f"\x1f{row.source_id}\x1f" if row.source_id else ""}
            | {name: said.get(name) for name in ("reference", "title", "url")}
            | {
                name: getattr(row, name)
                for name in ("excluded", "severity", "components", "releases", "found_at", "fixed_at")
            }
        )
    if reports:
        connection.execute(sa.insert(tables["issue_report"]), reports)
        connection.execute(sa.insert(tables["issue"]), issues)


def _date_reports(connection: sa.Connection, tables: Any) -> None:
    """A ping no longer vouches for time, so look for each source's latest delivery about an issue."""
    source, delivery, item = tables["source"], tables["delivery"], tables["item"]
    own = delivery.c.source_id == source.c.id
    latest = sa.select(sa.func.max(delivery.c.received_at)).where(own, delivery.c.outcome.in_(["stored", "unchanged"]))
    have_expired = ~sa.exists().where(own) & sa.exists().where(item.c.source_id == source.c.id)
    reported_at = sa.case((have_expired, source.c.heard_at), else_=latest.scalar_subquery())
    connection.execute(sa.update(source).values(reported_at=reported_at))
    connection.execute(
        sa.update(source).where(source.c.reported_at.is_not(None)).values(reported_since=source.c.created_at)
    )


def _create_tables() -> None:
    def table(name: str, key: list[str], owner: tuple[str, str], *columns: sa.Column[Any], **options: Any) -> None:
        op.create_table(
            name,
            *columns,
            sa.PrimaryKeyConstraint(*key, name=op.f(f"pk_{name}")),
            sa.ForeignKeyConstraint([owner[0]], [owner[1]], name=op.f(f"fk_{name}_{owner[0]}"), ondelete="CASCADE"),
            **options,
        )

    def required(kind: Any, *names: str) -> list[sa.Column[Any]]:
        return [sa.Column(name, kind, nullable=False) for name in names]

    def optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
        return [sa.Column(name, kind) for name in names]

    def index(name: str, *columns: str, having: str | None = None) -> None:
        where = sa.text(f"{having} IS NOT NULL") if having else None
        op.create_index(
            op.f(f"ix_{name}_{'_'.join(columns)}"), name, columns, sqlite_where=where, postgresql_where=where
        )

    project = ("project_id", "project.id")
    table(
        "ledger_entry",
        ["id"],
        project,
        *required(_ID, "id", "project_id"),
        *required(sa.Text(), "kind", "status", "name", "sent_by"),
        *required(_TIME, "created_at"),
        *required(_JSON, "detail"),
        *optional(sa.Text(), "source_id", "digest", "ended_by"),
        *optional(_TIME, "confirmed_until", "ended_at"),
        *optional(_JSON, "vouching"),
        sqlite_autoincrement=True,
    )
    index("ledger_entry", "project_id", "kind")
    table(
        "upload_piece",
        ["entry_id", "position"],
        ("entry_id", "ledger_entry.id"),
        *required(_ID, "entry_id"),
        *required(sa.Integer(), "position"),
        *required(sa.LargeBinary(), "data"),
    )
    table(
        "issue_report",
        ["id"],
        project,
        *required(_ID, "id", "project_id", "bucket"),
        *optional(_ID, "entry_id"),
        *optional(sa.Text(), "source_id"),
        *required(sa.Text(), "channel"),
        *required(_TIME, "received_at"),
        *required(_JSON, "keys", "state"),
        *optional(_JSON, "repeats"),
    )
    index("issue_report", "bucket", "project_id")
    index("issue_report", "entry_id", having="entry_id")
    index("issue_report", "source_id", having="source_id")
    index("issue_report", "project_id", having="repeats")
    table(
        "issue",
        ["project_id", "bucket", "number", "since"],
        project,
        *required(_ID, "project_id", "bucket", "number", "since", "until"),
        *required(sa.Text(), "family", "severity", "components", "releases", "sources"),
        *optional(sa.Text(), "excluded"),
        *optional(_TIME, "found_at", "fixed_at"),
        *optional(_JSON, "cautions", "correction"),
        *optional(sa.Text(), "reference", "title", "url"),
        *required(_JSON, "keys", "state"),
    )
    table(
        "issue_key", ["key", "project_id"], project, *required(sa.Text(), "key"), *required(_ID, "project_id", "bucket")
    )
    index("issue_key", "bucket", "project_id")
    table(
        "record_version",
        ["id"],
        project,
        *required(_ID, "id", "project_id"),
        *required(sa.Text(), "kind", "key"),
        *optional(sa.Text(), "release", "component"),
        *optional(_ID, "entry_id"),
        *required(_JSON, "payload"),
        *required(_TIME, "recorded_at"),
    )
    index("record_version", "key", "project_id")
    index("record_version", "entry_id")
