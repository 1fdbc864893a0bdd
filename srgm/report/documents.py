"""Files that stand alone: they run no script and load nothing."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

from markupsafe import Markup

from srgm import clock
from srgm.models import Comparison
from srgm.release import Assessment
from srgm.release.acceptance import Demonstration
from srgm.report.findings import Findings
from srgm.report.section_charts import demonstration_chart
from srgm.report.templating import shared_templates, stylesheet
from srgm.text import printable, storable


def render_report(
    assessment: Assessment,
    *,
    title: str,
    subtitle: str = "",
    comparison: Comparison | None = None,
    sections: Mapping[str, Any] | None = None,
    notes: Sequence[str] = (),
    decisions: Sequence[Any] = (),
) -> str:
    """One HTML file with the verdict and all that is behind it.

    `sections` holds fields of `Sections`, `notes` are sentences about the data, and `decisions` recorded ones.
    """
    findings = Findings(
        forecast=assessment.forecast,
        readiness=assessment.readiness,
        series=assessment.series,
        sections=sections or {},
        comparison=comparison,
        data_notes=notes,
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


def demonstration_svg(demonstration: Demonstration) -> str:
    """The demonstration chart as an SVG document."""
    document = shared_templates().get_template("chart.svg")
    return document.render(chart=demonstration_chart(demonstration), summary=printable(demonstration.summary))
