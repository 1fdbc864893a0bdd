"""A verdict as a small image."""

from typing import Any

from srgm.report.axes import shortened
from srgm.report.presenter import VERDICTS, scope_fields
from srgm.report.templating import shared_templates
from srgm.text import printable

_COLOURS = {"go": "#13703f", "no-go": "#b7241c", "insufficient-evidence": "#855700"}
_NO_VERDICT = "#6b7484"
_LONGEST_LABEL = 40
_LETTER_WIDTH = 6.4


def badge_label(scope: Any) -> str:
    """What a badge is about. A part of a release is named first, so that shortening the label never hides it."""
    release, component, severity, _ = scope_fields(scope)
    severe = None if severity in (None, "", "low") else severity if severity == "critical" else f"{severity}+"
    part = " ".join(filter(None, (severe, component and shortened(component))))
    return f"{part} in {release or 'project'}" if part else release or "release"


def badge_svg(label: str, state: str) -> str:
    """A badge for a verdict, or for a few words on why there is none."""
    label = printable(label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…")
    message = VERDICTS.get(state, state).lower()
    widths = [round(_LETTER_WIDTH * len(text)) for text in (label, message)]
    badge = shared_templates().get_template("badge.svg")
    return badge.render(label=label, message=message, widths=widths, colour=_COLOURS.get(state, _NO_VERDICT))
