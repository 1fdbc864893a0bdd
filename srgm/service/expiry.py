"""The job that deletes old deliveries, which hold personal data, and lapsed sign-ins."""

from datetime import datetime, timedelta

from sqlalchemy import delete
from sqlmodel import col

from srgm.clock import now
from srgm.service import sign_in_limits
from srgm.store import deliveries
from srgm.store.database import Database
from srgm.store.tables import Job, Login

_INTERVAL = timedelta(hours=1)


def expire(database: Database, _job: Job) -> datetime:
    """Delete one batch, so that no transaction holds up the webhooks for long."""
    with database.write() as session:
        session.exec(delete(Login).where(col(Login.expires_at) < now()))
        sign_in_limits.forget_old(session)
        more = deliveries.expire(session, now() - timedelta(days=database.settings.delivery_retention_days))
    return now() if more else now() + _INTERVAL
