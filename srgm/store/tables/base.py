"""What the table modules share: naming rules and kinds of column."""

import secrets
from typing import Any

from sqlalchemy import Table
from sqlmodel import Field, SQLModel

from srgm.store.columns import CleanText, Document, Id

SQLModel.metadata.naming_convention = {
    "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    "uq": "uq_%(table_name)s_%(column_0_N_name)s",
    "fk": "fk_%(table_name)s_%(column_0_N_name)s",
    "pk": "pk_%(table_name)s",
}

# Without this, SQLite hands a deleted row's id to the next row, and a late job or a page cursor would find a stranger.
IDS_NEVER_RETURN = {"sqlite_autoincrement": True}


def unguessable() -> str:
    """A random name that is safe in a URL."""
    return secrets.token_hex(16)


def table_of(model: type[SQLModel]) -> Table:
    """The plain table behind a model, for statements that need no objects."""
    return model.__table__  # type: ignore[attr-defined]


def id_column() -> Any:
    return Field(default=None, primary_key=True, sa_type=Id)


def owner_column(column: str = "project.id", **options: Any) -> Any:
    return Field(foreign_key=column, ondelete="CASCADE", **{"sa_type": Id, **options})


def text_column(**options: Any) -> Any:
    return Field(sa_type=CleanText, **options)


def json_column(**options: Any) -> Any:
    return Field(sa_type=Document, **options)
