"""Reading the audit trail. No route changes it."""

from typing import Annotated

from fastapi import APIRouter, Query

from api.http.access import Admin, AnyAdmin, Db
from srgm.service import audit
from srgm.service.audit import AuditTrail

router = APIRouter(prefix="/v1", tags=["Audit"])

Limit = Annotated[int, Query(ge=1, le=1000)]
Offset = Annotated[int, Query(ge=0, le=10**9)]


@router.get("/projects/{slug}/audit")
def list_project_audit(access: Admin, limit: Limit = 100, offset: Offset = 0) -> AuditTrail:
    """Who changed what in the project, with the values before and after."""
    return audit.of_project(access, limit, offset)


@router.get("/audit")
def list_site_audit(actor: AnyAdmin, database: Db, limit: Limit = 100, offset: Offset = 0) -> AuditTrail:
    """Every change, with those to accounts and to deleted projects. Needs the admin role in all projects."""
    return audit.of_site(database, actor, limit, offset)
