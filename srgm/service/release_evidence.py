"""What an assessment needs beside a scope's own history: the whole it is a part of, and the product's releases."""

from collections.abc import Iterator
from dataclasses import replace

from sqlalchemy import select as select_columns
from sqlmodel import Session, col, select

from srgm.errors import InputError
from srgm.ingest.release_plan import without_stray_dates
from srgm.release import Evidence, ProductDefect, ProductHistory
from srgm.release.versions import release_key
from srgm.service.designs import estimate_for
from srgm.service.ship_dates import declaration_of
from srgm.store.observations import observe
from srgm.store.scopes import Scope, issue_filter
from srgm.store.tables import Issue, Project, Release


def with_release(session: Session, project: Project, scope: Scope, evidence: Evidence) -> Evidence:
    """The evidence with its `whole` and its `product`. Nothing from after the scope's `as_of` is among them."""
    if scope.component is not None or scope.min_severity not in (None, "low"):
        evidence = _with_whole(session, project, replace(scope, component=None, min_severity=None), evidence)
    if scope.release is None or evidence.end_date is None:
        return evidence
    releases = list(session.exec(select(Release).where(Release.project_id == project.id)))
    if not any(each.ships_at for each in releases):
        return evidence
    product = ProductHistory.gathered(
        scope.release,
        [declaration_of(each) for each in releases],
        _defects(session, project, scope, releases),
        min(evidence.end_date, scope.as_of or evidence.end_date),
        component=scope.component,
        looks_back=scope.as_of is not None,
    )
    return replace(evidence, product=product) if product and product.defects else evidence


def _with_whole(session: Session, project: Project, whole: Scope, evidence: Evidence) -> Evidence:
    try:
        history = observe(session, project, whole).history
    except InputError:
        # The whole's own result reports the fault. The part is then forecast by itself.
        return evidence
    return evidence.as_part_of(history, estimate_for(session, project, whole) if evidence.design else None)


def _defects(session: Session, project: Project, scope: Scope, releases: list[Release]) -> Iterator[ProductDefect]:
    columns = select_columns(col(Issue.found_at), col(Issue.severity), col(Issue.releases), col(Issue.components))
    counted = columns.where(col(Issue.excluded).is_(None), *issue_filter(session, project.id, Scope(as_of=scope.as_of)))
    defects = without_stray_dates([ProductDefect._make(row) for row in session.connection().execute(counted)])
    # Where no defect names a release, all of them count against each, whatever the releases' periods.
    periods = [each for each in releases if each.starts_at] if any(each.releases for each in defects) else []
    for defect in defects:
        if periods and not defect.releases:
            by_date = [
                release_key(each.name)
                for each in periods
                if each.starts_at
                and each.starts_at <= defect.found_at
                and not (each.ends_at and each.ends_at <= defect.found_at)
            ]
            yield defect._replace(releases=tuple(by_date))
        else:
            yield defect
