"""Give releases ship dates."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("release", sa.Column("ships_at", sa.DateTime(timezone=True), nullable=True))
    op.add_column("release", sa.Column("ship_date_source", sa.Text(), nullable=True))
    op.add_column("release", sa.Column("includes", sa.JSON(none_as_null=True), nullable=True))
