"""The tables, one module a feature. A change here needs a migration: see docs/development.md."""

from srgm.discovery import modules_in
from srgm.store.tables.access import AuditEntry, Login, Token
from srgm.store.tables.base import table_of, unguessable
from srgm.store.tables.evidence import Delivery, EvidenceRecord, Issue, IssueKey, Source
from srgm.store.tables.meeting import Decision
from srgm.store.tables.projects import Project
from srgm.store.tables.releases import Release
from srgm.store.tables.results import Job, ResultBody, StoredResult
from srgm.store.tables.syncs import SyncedIssue

__all__ = [
    "AuditEntry",
    "Decision",
    "Delivery",
    "EvidenceRecord",
    "Issue",
    "IssueKey",
    "Job",
    "Login",
    "Project",
    "Release",
    "ResultBody",
    "Source",
    "StoredResult",
    "SyncedIssue",
    "Token",
    "table_of",
    "unguessable",
]

# Migrations and copies work from the metadata, which knows only the tables that were imported.
modules_in(__name__)
