"""Keep accounts and an audit trail."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_TIME = sa.DateTime(timezone=True)
_REFUSAL = "The audit trail cannot be changed"


def upgrade() -> None:
    _add_people()
    _tie_tokens_and_logins_to_people()
    _add_audit_trail()


def _add_people() -> None:
    op.create_table(
        "person",
        sa.Column("id", _ID, nullable=False),
        sa.Column("issuer", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("email", sa.Text(), nullable=True),
        sa.Column("role", sa.Text(), nullable=True),
        sa.Column("password_hash", sa.Text(), nullable=True),
        sa.Column("link_hash", sa.Text(), nullable=True),
        sa.Column("link_expires_at", _TIME, nullable=True),
        sa.Column("created_at", _TIME, nullable=False),
        sa.Column("signed_in_at", _TIME, nullable=True),
        sa.Column("removed_at", _TIME, nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_person")),
        sa.UniqueConstraint("issuer", "subject", name=op.f("uq_person_issuer_subject")),
        sa.UniqueConstraint("link_hash", name=op.f("uq_person_link_hash")),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "project_role",
        sa.Column("person_id", _ID, nullable=False),
        sa.Column("project_id", _ID, nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["person_id"], ["person.id"], op.f("fk_project_role_person_id"), ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["project_id"], ["project.id"], op.f("fk_project_role_project_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("person_id", "project_id", name=op.f("pk_project_role")),
    )
    op.create_index(op.f("ix_project_role_project_id"), "project_role", ["project_id"])
    op.create_table(
        "sign_in_attempt",
        sa.Column("id", _ID, nullable=False),
        sa.Column("account", sa.Text(), nullable=False),
        sa.Column("client", sa.Text(), nullable=False),
        sa.Column("at", _TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_sign_in_attempt")),
    )
    for column in ("account", "client"):
        op.create_index(op.f(f"ix_sign_in_attempt_{column}"), "sign_in_attempt", [column])


def _tie_tokens_and_logins_to_people() -> None:
    for name in ("token", "login"):
        with op.batch_alter_table(name, table_kwargs={"sqlite_autoincrement": name == "token"}) as table:
            if name == "token":
                table.add_column(sa.Column("expires_at", _TIME, nullable=True))
                table.add_column(sa.Column("last_used_at", _TIME, nullable=True))
                table.add_column(sa.Column("recorded_as", sa.Text(), nullable=True))
            else:
                table.alter_column("token_id", existing_type=_ID, nullable=True)
            table.add_column(sa.Column("person_id", _ID, nullable=True))
            table.create_foreign_key(op.f(f"fk_{name}_person_id"), "person", ["person_id"], ["id"], ondelete="CASCADE")
            table.create_index(op.f(f"ix_{name}_person_id"), ["person_id"])


def _add_audit_trail() -> None:
    op.create_table(
        "audit_entry",
        sa.Column("id", _ID, nullable=False),
        sa.Column("project_id", _ID, nullable=True),
        sa.Column("project_slug", sa.Text(), nullable=True),
        sa.Column("at", _TIME, nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("person_id", _ID, nullable=True),
        sa.Column("token_id", _ID, nullable=True),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=True),
        sa.Column("before", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("after", sa.JSON(none_as_null=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_audit_entry")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_audit_entry_project_id_id"), "audit_entry", ["project_id", "id"])
    if op.get_bind().dialect.name == "sqlite":
        for change in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER audit_entry_no_{change} BEFORE {change} ON audit_entry "
                f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
            )
        return
    op.execute(
        "CREATE FUNCTION refuse_audit_change() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$"
    )
    op.execute(
        "CREATE TRIGGER audit_entry_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_entry "
        "FOR EACH STATEMENT EXECUTE FUNCTION refuse_audit_change()"
    )
