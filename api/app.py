"""The web application."""

from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from api import dashboard
from api.http import openapi, problems
from api.http.access import refuse_access
from api.http.intake import Intake
from api.http.middleware import Requests
from api.http.tally import Tally
from api.http.work_queue import WorkQueue
from api.routes import (
    acceptance,
    badges,
    decisions,
    defects,
    deliveries,
    design,
    events,
    exports,
    forecasts,
    gauges,
    health,
    hooks,
    imports,
    metrics,
    policies,
    projects,
    releases,
    series,
    sources,
    stages,
    system,
    tokens,
)
from srgm.store.database import Database
from srgm.store.errors import AccessError

_DESCRIPTION = """Tells a team whether its software is ready to ship.

Send `Authorization: Bearer TOKEN`. Errors are RFC 9457 problem documents."""

# Routes are matched in this order, so the busiest come first. A release's name may hold slashes, so `releases` must
# follow `design`.
_FEATURES = (
    hooks,
    forecasts,
    events,
    badges,
    series,
    health,
    decisions,
    defects,
    imports,
    exports,
    stages,
    sources,
    deliveries,
    policies,
    projects,
    tokens,
    acceptance,
    system,
    design,
    releases,
    gauges,
    metrics,
    dashboard,
)


def create_app(database: Database) -> FastAPI:
    """The application on a migrated database. It runs no jobs itself."""
    # The plain FastAPI class would have /docs load its script from another host.
    app = FastAPIOffline(
        title="srgm",
        version=version("srgm"),
        description=_DESCRIPTION,
        responses=openapi.PROBLEMS,
        generate_unique_id_function=lambda route: route.name,
        redoc_url=None,
        static_url="/docs/static",
    )
    app.state.database = database
    app.state.intake = Intake(database)
    app.state.tally = Tally()
    app.state.calculations, app.state.files = WorkQueue("calculations"), WorkQueue("imports and exports")
    problems.install(app)
    app.add_exception_handler(AccessError, refuse_access)  # type: ignore[arg-type]
    openapi.install(app)
    app.add_middleware(Requests, tally=app.state.tally)
    for feature in _FEATURES:
        app.include_router(feature.router)
    return app
