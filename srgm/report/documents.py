"""Files that stand alone: they run no script and load nothing."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

from markupsafe import Markup

from srgm import clock
from srgm.messages import PAGE, worded
from srgm.models import Comparison
from srgm.release import Assessment, Readiness
from srgm.release.acceptance import Demonstration
from srgm.release.documents import ForecastSummary
from srgm.report import svg
from srgm.report.findings import Findings
from srgm.report.section_charts import demonstration_chart
from srgm.report.templating import nested_stylesheet, shared_templates, stylesheet
from srgm.text import storable


def render_report(
    assessment: Assessment,
    *,
    title: str,
    subtitle: str = "",
    scope: Mapping[str, Any] | None = None,
    comparison: Comparison | None = None,
    sections: Mapping[str, Any] | None = None,
    notes: Sequence[str] = (),
    decisions: Sequence[Any] = (),
) -> str:
    """One HTML file with the verdict and all that is behind it.

    `scope` holds the release, component, min_severity and as_of that it is about. `sections` holds the optional
    analyses by name, `notes` are sentences about the data, and `decisions` are the recorded ones.
    """
    findings = Findings(
        forecast=assessment.forecast,
        readiness=assessment.readiness,
        series=assessment.series,
        sections=sections or {},
        comparison=comparison,
        data_notes=[worded(note, PAGE) for note in notes],
        scope=scope,
    )
    styles = stylesheet()
    report = shared_templates().get_template("report.html")
    return storable(
        report.render(
            findings=findings,
            title=title,
            subtitle=subtitle,
            decisions=decisions,
            written_at=clock.now(),
            styles=Markup(styles),
            styles_hash=base64.b64encode(hashlib.sha256(styles.encode()).digest()).decode(),
        )
    )


def notebook_html(result: object) -> str | None:
    """An assessment, a verdict or a forecast's summary for a notebook's cell; None for any other result."""
    shown = {
        "findings": Findings(**dict(result)) if isinstance(result, Assessment) else None,
        "readiness": result if isinstance(result, Readiness) else None,
        "forecast": result if isinstance(result, ForecastSummary) else None,
    }
    if not any(shown.values()):
        return None
    return storable(
        shared_templates().get_template("notebook.html").render(styles=Markup(nested_stylesheet()), **shown)
    )


def demonstration_svg(demonstration: Demonstration) -> str:
    """The demonstration chart as an SVG document."""
    return svg.document(demonstration_chart(demonstration))
