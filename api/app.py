"""The web application."""

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from api.dashboard import pages
from api.http import openapi, problems
from api.http.access import refuse_access
from api.http.intake import Intake
from api.http.middleware import Requests
from api.http.request_metrics import RequestMetrics
from api.http.work_queue import WorkQueue
from srgm.discovery import modules_in
from srgm.store.database import Database
from srgm.store.errors import AccessError
from srgm.version import VERSION

_DESCRIPTION = """Tells a team whether its software is ready to ship.

Send `Authorization: Bearer TOKEN`. Errors are RFC 9457 problem documents."""

# Routes are matched in order, so the busiest come first. A release's name may hold slashes, so `releases` comes last.
_PLACES = {"hooks": -4, "forecasts": -3, "events": -2, "badges": -1, "releases": 1}


def create_app(database: Database) -> FastAPI:
    """The application on a migrated database. It runs no jobs itself."""
    # The plain FastAPI class would have /docs load its script from another host.
    app = FastAPIOffline(
        title="srgm",
        version=VERSION,
        description=_DESCRIPTION,
        responses=openapi.PROBLEMS,
        generate_unique_id_function=lambda route: route.name,
        redoc_url=None,
        static_url="/docs/static",
    )
    use_database(app, database)
    problems.install(app)
    app.add_exception_handler(AccessError, refuse_access)  # type: ignore[arg-type]
    pages.install(app)
    openapi.install(app)
    app.add_middleware(Requests)
    routes = modules_in("api.routes")
    for name in sorted(routes, key=lambda name: _PLACES.get(name, 0)):
        app.include_router(routes[name].router)
    for module in modules_in("api.dashboard").values():
        if hasattr(module, "router"):
            app.include_router(module.router, include_in_schema=False)
    return app


def use_database(app: FastAPI, database: Database) -> None:
    """Point the application at a database, with empty queues and counters."""
    app.state.database = database
    app.state.intake = Intake(database)
    app.state.request_metrics = RequestMetrics()
    app.state.calculations, app.state.files = WorkQueue("calculations"), WorkQueue("imports and exports")
