"""Keep waivers, the verdict history, changes to issues, and the whole scope of each decision."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_TIME = sa.DateTime(timezone=True)
_JSON = sa.JSON(none_as_null=True)


def upgrade() -> None:
    _complete_decisions()
    _create_in_project(
        "waiver",
        sa.Column("defect", sa.Text(), nullable=False),
        sa.Column("issue_keys", _JSON, nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("release", sa.Text()),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("waived_by", sa.Text(), nullable=False),
        sa.Column("waived_at", _TIME, nullable=False),
        sa.Column("expires_at", _TIME),
        sa.Column("revoked_by", sa.Text()),
        sa.Column("revoked_at", _TIME),
    )
    _create_in_project(
        "issue_change",
        sa.Column("number", _ID, nullable=False),
        sa.Column("at", _TIME, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("before", sa.Text()),
        sa.Column("after", sa.Text()),
        indexed=("at",),
    )
    _create_in_project(
        "verdict_record",
        sa.Column("release", sa.Text()),
        sa.Column("component", sa.Text()),
        sa.Column("min_severity", sa.Text()),
        sa.Column("at", _TIME, nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("previous_verdict", sa.Text()),
        sa.Column("data_version", _ID, nullable=False),
        sa.Column("figures", _JSON),
        sa.Column("same_as", _ID),
        indexed=("release", "id"),
    )
    op.create_table(
        "alert_state",
        sa.Column("result_id", _ID, nullable=False, autoincrement=False),
        sa.Column("project_id", _ID, nullable=False),
        sa.Column("blockers", _JSON, nullable=False),
        sa.Column("silent_sources", _JSON, nullable=False),
        sa.Column("above_forecast", sa.Boolean(), nullable=False),
        sa.Column("check_at", _TIME, nullable=False),
        sa.ForeignKeyConstraint(["result_id"], ["view.id"], name=op.f("fk_alert_state_result_id"), ondelete="CASCADE"),
        _project_key("alert_state"),
        sa.PrimaryKeyConstraint("result_id", name=op.f("pk_alert_state")),
    )
    op.create_index(op.f("ix_alert_state_project_id"), "alert_state", ["project_id"])


def _complete_decisions() -> None:
    """1.0.0 kept a decision's component and severity filter only inside its evidence."""
    op.add_column("decision", sa.Column("component", sa.Text()))
    op.add_column("decision", sa.Column("min_severity", sa.Text()))
    op.add_column("decision", sa.Column("supersedes", _ID))
    decision = sa.table(
        "decision", sa.column("id"), sa.column("evidence", _JSON), sa.column("component"), sa.column("min_severity")
    )
    connection = op.get_bind()
    for row in connection.execute(sa.select(decision.c.id, decision.c.evidence)).all():
        scope = {name: row.evidence.get("readiness", {}).get(name) for name in ("component", "min_severity")}
        if any(scope.values()):
            connection.execute(decision.update().where(decision.c.id == row.id).values(scope))


def _create_in_project(table: str, *columns: sa.schema.SchemaItem, indexed: tuple[str, ...] = ()) -> None:
    op.create_table(
        table,
        sa.Column("id", _ID, nullable=False),
        sa.Column("project_id", _ID, nullable=False),
        *columns,
        _project_key(table),
        sa.PrimaryKeyConstraint("id", name=op.f(f"pk_{table}")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("_".join(("ix", table, "project_id", *indexed))), table, ["project_id", *indexed])


def _project_key(table: str) -> sa.ForeignKeyConstraint:
    name = op.f(f"fk_{table}_project_id")
    return sa.ForeignKeyConstraint(["project_id"], ["project.id"], name=name, ondelete="CASCADE")
