"""The limits on failed sign-ins. They are counted in the database, so that all servers share them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from sqlalchemy import delete
from sqlmodel import Session, col, select

from srgm.clock import now
from srgm.store.database import Database
from srgm.store.errors import BusyError
from srgm.store.tables.access import SignInAttempt
from srgm.store.tokens import digest, lock_access

MAX_FAILURES_PER_ACCOUNT = 10
"""Failed sign-ins to one account, or with tokens from one IP address, in 15 minutes."""
MAX_FAILURES_PER_CLIENT = 100
"""Failed sign-ins of any kind from one IP address in 15 minutes."""

_WINDOW = timedelta(minutes=15)


@contextmanager
def attempt(database: Database, account: str, client: str) -> Iterator[None]:
    """Allow one try, or raise BusyError. It counts as failed from the start, so that parallel tries gain nothing."""
    tried = SignInAttempt(account=digest(account), client=digest(client))
    # Checked before the lock too, so that a flood of refused tries holds up no writer.
    with database.read() as session:
        _refuse_if_too_many(session, tried)
    with database.write() as session:
        lock_access(session)
        _refuse_if_too_many(session, tried)
        session.add(tried)
    yield
    with database.write() as session:
        session.exec(delete(SignInAttempt).where(col(SignInAttempt.id) == tried.id))


def forgive(session: Session, account: str) -> None:
    """Forget an account's failures, now that it has a new password."""
    session.exec(delete(SignInAttempt).where(col(SignInAttempt.account) == digest(account)))


def forget_old(session: Session) -> None:
    """Delete the failures that no longer count."""
    session.exec(delete(SignInAttempt).where(col(SignInAttempt.at) < now() - _WINDOW))


def _refuse_if_too_many(session: Session, tried: SignInAttempt) -> None:
    recent = select(SignInAttempt.at).where(SignInAttempt.at > now() - _WINDOW).order_by(col(SignInAttempt.at).desc())
    for same, most in (
        (SignInAttempt.account == tried.account, MAX_FAILURES_PER_ACCOUNT),
        (SignInAttempt.client == tried.client, MAX_FAILURES_PER_CLIENT),
    ):
        if oldest := session.exec(recent.where(same).offset(most - 1).limit(1)).first():
            minutes = math.ceil((oldest + _WINDOW - now()) / timedelta(minutes=1))
            wait = f"{minutes} minutes" if minutes > 1 else "a minute"
            raise BusyError(f"Too many sign-ins have failed. Try again in {wait}.", code="too-many-sign-ins")
