"""Keep alert channels, their outbox and each attempt to send."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_TIME = sa.DateTime(timezone=True)
_JSON = sa.JSON(none_as_null=True)


def upgrade() -> None:
    _create_owned(
        "channel",
        "project",
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("secret", sa.Text()),
        sa.Column("triggers", _JSON, nullable=False),
        sa.Column("release", sa.Text()),
        sa.Column("digest_day", sa.Text(), nullable=False),
        sa.Column("next_digest_at", _TIME),
        sa.Column("created_at", _TIME, nullable=False),
    )
    _create_owned(
        "notification",
        "channel",
        sa.Column("message_id", sa.Text(), nullable=False),
        sa.Column("created_at", _TIME, nullable=False),
        sa.Column("alert", _JSON, nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("next_attempt_at", _TIME),
        indexed=("id",),
    )
    _create_owned(
        "notification_attempt",
        "notification",
        sa.Column("at", _TIME, nullable=False),
        sa.Column("delivered", sa.Boolean()),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Float()),
    )


def _create_owned(table: str, owner: str, *columns: sa.schema.SchemaItem, indexed: tuple[str, ...] = ()) -> None:
    key = f"{owner}_id"
    op.create_table(
        table,
        sa.Column("id", _ID, nullable=False),
        sa.Column(key, _ID, nullable=False),
        *columns,
        sa.ForeignKeyConstraint([key], [f"{owner}.id"], name=op.f(f"fk_{table}_{key}"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f(f"pk_{table}")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("_".join(("ix", table, key, *indexed))), table, [key, *indexed])
