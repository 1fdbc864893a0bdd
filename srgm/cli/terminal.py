"""A verdict and a forecast laid out for a terminal. The words are the presenter's."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import click

from srgm.cli.design_text import prior_lines
from srgm.cli.output import running_terms, with_flags
from srgm.cli.plot import plot
from srgm.cli.table import paragraph, table
from srgm.release import Assessment, Readiness, wording
from srgm.release.documents import Escapes, ForecastSummary
from srgm.report import presenter
from srgm.text import printable

_COLOURS = {"go": "green", "no-go": "red", "insufficient-evidence": "yellow"}
_BLOCKERS_SHOWN = 20
_BAR_WIDTH = 40


def readiness_lines(
    readiness: Readiness, data_notes: Iterable[str] = (), scope: Any = None, forecast: ForecastSummary | None = None
) -> Iterator[str]:
    """The verdict and its scope, the escapes if the forecast is given, and all that the verdict rests on."""
    for line in paragraph(presenter.headline(readiness, running_terms())):
        yield click.style(line, fg=_COLOURS[readiness.verdict], bold=True)
    if words := presenter.scope_words(scope, ""):
        yield from paragraph(f"{words}.")
    yield from paragraph(presenter.ready_sentence(readiness, forecast))
    if forecast and forecast.escapes:
        yield ""
        yield from _escapes(forecast.escapes)
    yield ""
    header, *rows = presenter.criteria_rows(readiness)
    # A miss has to stand out without colour too.
    for row, result in zip(rows, readiness.criteria, strict=True):
        row[-1] = row[-1].upper() if result.status == "not-met" else row[-1].lower()
    yield from table(header, rows, left=(0, 5))
    blockers = [presenter.blocker_line(defect, readiness) for defect in readiness.blockers[:_BLOCKERS_SHOWN]]
    blockers += filter(None, [presenter.more_blockers(readiness, _BLOCKERS_SHOWN)])
    yield from _bullets(blockers, f"{presenter.blockers_title(readiness)}:")
    waivers = [presenter.waiver_line(waived, readiness) for waived in readiness.waived]
    yield from _bullets(waivers, f"Waived, {presenter.waived_count(readiness)}:")
    yield from _bullets(list(dict.fromkeys([*presenter.remarks(readiness), *data_notes])))
    yield from _bullets(presenter.what_if_answers(readiness), "What if", presenter.what_if_inputs(readiness))


def assessment_lines(assessment: Assessment, scope: Any = None) -> Iterator[str]:
    """All of it: first for the release manager, then for the engineer."""
    forecast = assessment.forecast
    yield from readiness_lines(assessment.readiness, scope=scope, forecast=forecast)
    yield ""
    yield from paragraph(
        f"{presenter.found_so_far(forecast)} {presenter.trend(forecast)} {presenter.model_note(forecast)}"
    )
    if forecast.design:
        yield from prior_lines(forecast.design)
    if forecast.residual_defects:
        yield from _figures("", [*presenter.headline_figures(forecast), *presenter.mission_figures(forecast)])
    yield from _figures("For the engineer", presenter.engineer_figures(forecast))
    if assessment.series.found_forecast:
        yield ""
        yield from plot(assessment.series)
    if any(model.parameters or model.residual_defects is not None for model in forecast.named_models):
        yield ""
        yield from _named_models(forecast)
    if assessment.series.found_forecast:
        header, *rows = presenter.model_rows(forecast)
        yield from ("", *table(["Models behind this", *header[1:]], rows, left=(0, 2, 3))) if rows else ()
        yield ""
        yield from paragraph(f"Track record: {wording.clause(presenter.backtest_record(forecast.backtest))}.")


def _escapes(escapes: Escapes) -> Iterator[str]:
    for line in paragraph(f"{presenter.escapes_title(escapes)}: {wording.about(escapes.total)}"):
        yield click.style(line, bold=True)
    bars = presenter.escape_bars(escapes)
    if len(bars) > 1:
        most, high = max(1, escapes.total.high or 0, *(bar.escapes for bar in bars)), escapes.total.high or 0
        rows = [[f"  {bar.release}", bar.text, "#" * round(_BAR_WIDTH * bar.escapes / most)] for bar in bars]
        rows[0][2] = rows[0][2].ljust(round(_BAR_WIDTH * high / most), ":")
        yield from table(rows[0], rows[1:], left=(0, 2))
    sentences = [
        presenter.escapes_detail(escapes),
        presenter.since_shipping(escapes),
        "" if len(bars) > 1 else presenter.earlier_releases(escapes),
        presenter.release_record(escapes.track_record) if escapes.track_record else "",
    ]
    yield from paragraph(" ".join(filter(None, sentences)))


def _named_models(forecast: ForecastSummary) -> Iterator[str]:
    rows = [
        [
            model.title,
            *(
                "-" if value is None else wording.number(value, 3)
                for value in (model.residual_defects, model.failure_intensity, model.mtbf)
            ),
            "" if model.status == "ok" else presenter.FIT_STATUSES[model.status].lower(),
        ]
        for model in forecast.named_models
    ]
    header = ["Named models, as fitted", "Defects left", f"Failures per {wording.singular(forecast.unit)}", "MTBF", ""]
    yield from table(header, rows, left=(0, 4))


def _figures(title: str, figures: Sequence[presenter.Figure]) -> Iterator[str]:
    if figures:
        yield from ("", *table([title, "Likely", "90% range"], figures, left=(0, 2)))


def _bullets(sentences: Sequence[str], *headings: str) -> Iterator[str]:
    if sentences:
        yield from ("", *(printable(heading) for heading in headings if heading))
    for sentence in sentences:
        yield from paragraph(with_flags(sentence), "- ")
