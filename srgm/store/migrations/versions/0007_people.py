"""Keep accounts and an audit trail."""

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    pass
