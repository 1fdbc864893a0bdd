"""What is news about a verdict, and which channels are told."""

from datetime import timedelta
from typing import cast

from sqlmodel import Session, col, select

from srgm import clock
from srgm.messages import PAGE, worded
from srgm.release import Readiness
from srgm.release.documents import ForecastSummary, ListedDefect, Verdict
from srgm.report.alerts import Alert, AlertSubject, News, Trigger, news_alert
from srgm.service.results import Result
from srgm.severity import SEVERITIES, at_least
from srgm.store import notifications, waivers
from srgm.store.database import settings_of
from srgm.store.scopes import Scope
from srgm.store.tables import Issue, Project
from srgm.store.tables.meeting import AlertState
from srgm.store.tables.notifications import Channel, Notification

_BLOCKERS_SENT = 100
# A project and its releases are refitted one after another, so one event reaches them all within this time.
_SAME_EVENT = timedelta(minutes=15)


def subject_of(session: Session, project: Project, release: str | None) -> AlertSubject:
    """What an alert about a project, or one of its releases, needs to know of it."""
    public_url = settings_of(session).public_url
    return AlertSubject(project=project.slug, project_name=project.name, release=release, public_url=public_url)


def announce(
    session: Session,
    project: Project,
    result: Result,
    forecast: ForecastSummary,
    known: AlertState | None,
    previous_verdict: str | None,
) -> tuple[AlertState, list[Trigger]]:
    """Queue a message a channel for what is new since `known`. Gives the state to keep, and its triggers."""
    readiness, scope, at = result.readiness, result.query.scope, clock.now()
    blockers = _blockers(session, project, scope, readiness)
    silences = result.coverage.silent(at) if result.coverage else {}
    since_shipping = forecast.escapes.since_shipping if forecast.escapes else None
    above = since_shipping if since_shipping and since_shipping.outcome == "above" else None
    state = known or AlertState(
        result_id=result.status.id,
        project_id=project.id,
        blockers=blockers,
        silent_sources=list(silences),
        above_forecast=False,
        check_at=at,
    )
    # A scope's first verdict is not a change.
    if previous_verdict is None:
        return state, []
    news = News(
        previous_verdict=cast(Verdict, previous_verdict),
        verdict_changed=previous_verdict != readiness.verdict,
        new_blockers=_listed(session, project, sorted({*blockers} - {*state.blockers})),
        silences={name: worded(doubt, PAGE) for name, doubt in silences.items() if name not in state.silent_sources},
        above_forecast=None if state.above_forecast else above,
    )
    state.blockers, state.silent_sources = blockers, list(silences)
    # Said once for a release: a count near the edge of the range would cross it again and again.
    state.above_forecast |= above is not None
    if news.triggers:
        subject = subject_of(session, project, scope.release)
        is_about_it = col(Channel.release).is_(None) | waivers.is_named(Channel.release, scope.release)
        for channel in session.exec(select(Channel).where(Channel.project_id == project.id, is_about_it)).all():
            if (wanted := _news_for(session, channel, news, scope.release)).triggers:
                notifications.enqueue(session, channel, news_alert(subject, wanted, readiness, at))
    return state, news.triggers


def _blockers(session: Session, project: Project, scope: Scope, readiness: Readiness) -> list[int]:
    """The numbers of all the blockers. The verdict lists only the oldest 100, and the news is in the newest."""
    failed = [each for each in readiness.criteria if each.kind == "open-defects" and each.status == "not-met"]
    if not failed:
        return []
    counted = col(Issue.severity).in_(at_least(min((each.min_severity for each in failed), key=SEVERITIES.index)))
    numbers = session.exec(select(Issue.number).where(counted, *waivers.open_in(session, project.id, scope)))
    return sorted({*numbers} - {*waivers.in_force(session, project.id, scope)})


def _listed(session: Session, project: Project, numbers: list[int]) -> list[ListedDefect]:
    issues = waivers.issues_numbered(session, project.id, numbers[-_BLOCKERS_SENT:])
    return sorted(map(waivers.listed, issues), key=lambda defect: -SEVERITIES.index(defect.severity))


def _news_for(session: Session, channel: Channel, news: News, release: str | None) -> News:
    """The part of the news that a channel wants, unless it has just had all of it about another scope."""
    wanted = News(
        previous_verdict=news.previous_verdict,
        verdict_changed=news.verdict_changed and "verdict-changed" in channel.triggers,
        new_blockers=news.new_blockers if "new-blocker" in channel.triggers else [],
        silences=news.silences if "source-silent" in channel.triggers else {},
        above_forecast=news.above_forecast if "above-forecast" in channel.triggers else None,
    )
    if wanted.verdict_changed or wanted.above_forecast or not wanted.triggers:
        return wanted
    recent = select(Notification.alert).where(
        Notification.channel_id == channel.id, Notification.created_at > clock.now() - _SAME_EVENT
    )
    told = [Alert.model_validate(alert) for alert in session.exec(recent) if alert["release"] != release]
    defects = {_identity(defect) for alert in told for defect in alert.new_blockers}
    sources = {name for alert in told for name in alert.silent_sources}
    untold = {
        "new_blockers": [defect for defect in wanted.new_blockers if _identity(defect) not in defects],
        "silences": {name: doubt for name, doubt in wanted.silences.items() if name not in sources},
    }
    return wanted.model_copy(update=untold)


def _identity(defect: ListedDefect) -> tuple[object, ...]:
    return defect.reference, defect.url, defect.found_at
