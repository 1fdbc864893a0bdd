"""The Rules page: what counts as a defect, what is closed, and how severities map."""

from fastapi import Request, Response

from api.dashboard import rules_form
from api.dashboard.pages import address, go_to, page, page_router, tag_of
from api.dashboard.visitors import Admin, Fields, Reader
from srgm.release import wording
from srgm.service import rule_effects, rules, sources
from srgm.service.fields import Name

router = page_router("/projects/{slug}/rules")


@router.get("")
def show_rules(request: Request, access: Reader, source: Name | None = None, q: str = "") -> Response:
    state, seen = rules.state_of(access, source), rule_effects.seen_words(access, source)
    questions, groups = rules_form.groups(state.rules, seen, q.strip())
    return page(
        request,
        "rules.html",
        project=access.project,
        source_id=source,
        sources=sources.list_all(access, "").items,
        unknown=rule_effects.unknown_by_source(access),
        search=q.strip(),
        state=state,
        seen=seen,
        questions=questions,
        groups=groups,
        patterns=rules_form.patterns_of(state.rules),
    )


@router.post("")
def preview_or_save_rules(request: Request, access: Admin, fields: Fields, source: Name | None = None) -> Response:
    state = rules.state_of(access, source)
    state.check(fields.get("revision"))
    wanted = rules_form.rules_in(fields, state.rules)
    # What is saved is always what was previewed. A form that has changed since is previewed again.
    tag = tag_of(rules.as_stored(wanted))
    if fields.get("previewed") != tag:
        preview = rule_effects.preview(access, wanted, source)
        return page(request, "rules_preview.html", preview=preview, previewed=tag, is_again="previewed" in fields)
    changed = rules.replace(access, wanted, source, state.revision)
    return go_to(request, address(access.project, "rules", source=source), f"Saved the rules. {_effect(changed)}")


@router.post("/reset")
def reset_rules(request: Request, access: Admin, fields: Fields, source: Name | None = None) -> Response:
    changed = rules.replace(access, None, source, fields.get("revision"))
    return go_to(request, address(access.project, "rules", source=source), f"Discarded the rules. {_effect(changed)}")


def _effect(changed: rules.Reclassified) -> str:
    return f"{wording.amount(f'{changed.reclassified:,}', 'issues')} came out differently."
