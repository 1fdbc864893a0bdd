"""The rules that classify a project's issues."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Response

from api.http.access import Admin, Reader
from srgm.ingest.rules import Rules
from srgm.service import rule_effects, rules
from srgm.service.fields import Name
from srgm.service.rule_effects import RulesPreview, SeenWords

router = APIRouter(prefix="/v1/projects/{slug}/rules", tags=["Projects"])

OfSource = Annotated[Name | None, Query(description="The id of a source, for its rules in place of the project's.")]
IfMatch = Annotated[str | None, Header(description="The ETag that GET gave. If the rules have changed since: 409.")]


@router.get("")
def get_rules(access: Reader, response: Response, source: OfSource = None) -> Rules:
    """The rules for files, events, and sources that have none of their own."""
    state = rules.state_of(access, source)
    response.headers["ETag"] = f'"{state.revision}"'
    return state.rules


@router.put("")
def set_rules(new: Rules, access: Admin, source: OfSource = None, if_match: IfMatch = None) -> rules.Reclassified:
    """Replace those rules, and reclassify what is stored. An empty object restores the defaults."""
    revision = None if if_match in (None, "*") else str(if_match).removeprefix("W/").strip('"')
    return rules.replace(access, new, source, revision)


@router.get("/words")
def list_seen_words(access: Reader, source: OfSource = None) -> SeenWords:
    """The types, labels, statuses and severities in the stored issues, with their counts and meanings."""
    return rule_effects.seen_words(access, source)


@router.post("/preview")
def preview_rules(new: Rules, access: Admin, source: OfSource = None) -> RulesPreview:
    """The project's counts now, and as they would be under these rules. Nothing is stored."""
    return rule_effects.preview(access, new, source)
