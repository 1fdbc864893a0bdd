"""Alembic's entry point. The caller supplies a connection that already holds the migration lock."""

from typing import Any, Literal

from alembic import context
from sqlalchemy import TypeDecorator

from srgm.store.tables import Project


def _render(kind: str, item: Any, _context: Any) -> str | Literal[False]:
    """Write our column types as the plain ones beneath, so that a migration never changes with later code."""
    return f"sa.{item.impl_instance!r}" if kind == "type" and isinstance(item, TypeDecorator) else False


context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Project.metadata,
    render_item=_render,
    render_as_batch=True,
)
with context.begin_transaction():
    context.run_migrations()
