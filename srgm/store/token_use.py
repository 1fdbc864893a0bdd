"""When each token was last used. Uses are noted in memory and saved now and then, so a request writes nothing."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from weakref import WeakKeyDictionary

from sqlalchemy import update
from sqlmodel import col

from srgm.clock import now
from srgm.store.database import OUTAGES, Database
from srgm.store.tables import Token

_SAVE_SECONDS = 30

_unsaved: WeakKeyDictionary[Database, dict[int, datetime]] = WeakKeyDictionary()


def note(database: Database, token_id: int) -> None:
    """Note that a token is being used."""
    _unsaved.setdefault(database, {})[token_id] = now()


def latest(database: Database, token: Token) -> datetime | None:
    """A token's last use, counting what this process has not saved yet."""
    return max(filter(None, (token.last_used_at, _unsaved.get(database, {}).get(token.id))), default=None)


def save(database: Database) -> None:
    """Write the noted uses. If the database is down, they stay noted."""
    unsaved = _unsaved.get(database, {})
    if not (uses := unsaved.copy()):
        return
    with suppress(*OUTAGES):
        with database.write() as session:
            for token_id, at in sorted(uses.items()):
                is_newer = col(Token.last_used_at).is_(None) | (col(Token.last_used_at) < at)
                session.exec(update(Token).where(col(Token.id) == token_id, is_newer).values(last_used_at=at))
        for token_id, at in uses.items():
            if unsaved.get(token_id) == at:
                del unsaved[token_id]


@contextmanager
def saving(database: Database) -> Iterator[None]:
    """Save in a thread for as long as this is open, and once more at its end."""
    stopping = threading.Event()

    def keep_saving() -> None:
        while not stopping.wait(_SAVE_SECONDS):
            save(database)
        save(database)

    thread = threading.Thread(target=keep_saving, name="token use", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(2)
