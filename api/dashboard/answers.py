"""A stored result as a page sees it: there, on its way, or refused."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fastapi import Request

from api.dashboard.pages import parsed
from srgm import clock
from srgm.errors import InputError, ServiceError
from srgm.messages import PAGE
from srgm.report import changes_text
from srgm.service import results
from srgm.service.access import Access
from srgm.service.queries import ScopeParameters
from srgm.service.results import Result
from srgm.store.errors import BusyError
from srgm.store.scopes import Scope
from srgm.store.stored_results import Query


@dataclass
class PageResult:
    """What there is of one query's result. It is loaded only if the page has to be drawn."""

    access: Access
    query: Query
    refusal: str | None = None

    def tag(self) -> str | None:
        """A value that changes whenever the result would; None until there is one."""
        try:
            latest = results.look_up(self.access.database, self.access.project, self.query)
        except (BusyError, ServiceError) as error:
            return str(error)
        return latest.tag("page") if latest else None

    @cached_property
    def result(self) -> Result | None:
        """The result, or None if it is on its way or `refusal` is set."""
        try:
            return results.fetch(self.access.database, self.access.project, self.query)
        except (InputError, ServiceError) as error:
            self.refusal = error.worded(PAGE) if isinstance(error, InputError) else str(error)
            return None

    @property
    def is_busy(self) -> bool:
        """Whether a fresh result is on its way."""
        if self.result is None:
            return self.refusal is None
        return self.result.provenance["stale"] and self.result.error is None


def scope_in(request: Request) -> Scope:
    """The scope that a page's address names. Other parameters, such as those that mail programs add, are ignored."""
    given = request.query_params
    named = {name: given[name] for name in ScopeParameters.model_fields if name in given}
    return parsed(ScopeParameters, named).scope()


def filters_of(scope: Scope) -> dict[str, str]:
    """A scope as the parameters of an address. An `as_of` at the end of a day is given as that day."""
    filters = Query(scope=scope).as_json()["scope"]
    return {name: text.removesuffix("T23:59:59.999999Z") if name == "as_of" else text for name, text in filters.items()}


def scope_values(scope: Scope) -> dict[str, Any]:
    """What the templates of the meeting's pages need to show a scope, and to offer another."""
    return {"changes_text": changes_text, "asked": scope, "filters": filters_of(scope), "today": clock.now().date()}
