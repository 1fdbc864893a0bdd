"""Record which version computed each result and what has changed since, and give jobs a priority.

Results are computed again after an upgrade, so the old ones are dropped. The questions stay.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.execute('UPDATE "view" SET result = NULL, result_id = NULL, data_version = -1, asked_version = -1')
    with op.batch_alter_table("view", table_kwargs={"sqlite_autoincrement": True}) as view:
        view.drop_column("result")
        view.drop_column("listening")
        view.add_column(sa.Column("computed_by", sa.Text()))
        view.add_column(sa.Column("valid_until", _TIME))
        view.add_column(sa.Column("has_details", sa.Boolean(), nullable=False, server_default=sa.false()))
        view.add_column(sa.Column("coverage", sa.JSON(none_as_null=True)))
        view.add_column(sa.Column("headline", sa.JSON(none_as_null=True)))
        view.add_column(sa.Column("release_key", sa.Text()))
        view.add_column(sa.Column("uses_other_releases", sa.Boolean(), nullable=False, server_default=sa.false()))
        view.add_column(sa.Column("changed_version", _ID, nullable=False, server_default="-1"))
        view.add_column(sa.Column("invalidated_version", _ID, nullable=False, server_default="-1"))
        view.add_column(sa.Column("changed_defects", _ID, nullable=False, server_default="0"))
        view.add_column(sa.Column("changed_at", _TIME))
    op.create_table(
        "result_body",
        sa.Column("id", _ID, nullable=False, autoincrement=False),
        sa.Column("result_id", sa.Text(), nullable=False),
        sa.Column("documents", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["id"], ["view.id"], name=op.f("fk_result_body_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_result_body")),
    )
    op.add_column("job", sa.Column("priority", sa.Integer(), nullable=False, server_default="0"))
    op.add_column("job", sa.Column("started_at", _TIME))
