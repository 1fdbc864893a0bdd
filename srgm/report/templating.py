"""The template environment. It escapes everything that it is not told is markup."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from srgm.messages import PAGE, Message, worded
from srgm.release import wording
from srgm.report import figures, forecast_charts, model_charts, presenter, release_charts, section_charts, svg
from srgm.report.marks import mark_rules

_STYLESHEETS = ("colours", "page", "findings", "charts")


@cache
def shared_templates(*packages: str) -> Environment:
    """The shared templates, and those in the `templates` folders of these packages."""
    templates = Environment(
        loader=ChoiceLoader([PackageLoader(package) for package in (*packages, "srgm.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=_in_page_terms,
    )
    templates.globals |= {
        "wording": wording,
        "presenter": presenter,
        "svg": svg,
        "IMAGE_FORMATS": ("svg", "png") if figures.can_draw() else ("svg",),
        "release_charts": release_charts.release_charts,
        "charts_for": forecast_charts.charts_for,
        "backtest_chart": forecast_charts.backtest_chart,
        "named_models_chart": forecast_charts.named_models_chart,
        "model_charts": model_charts.model_charts,
        "demonstration_chart": section_charts.demonstration_chart,
        "growth_chart": section_charts.growth_chart,
        "steady_charts": section_charts.steady_charts,
    }
    templates.tests |= {"warning": presenter.is_warning}
    templates.filters |= {"number": _number, "count": "{:,}".format}
    return templates


@cache
def stylesheet() -> str:
    """The shared stylesheets as one."""
    folder = files("srgm.report") / "styles"
    return "".join((folder / f"{name}.css").read_text(encoding="utf-8") for name in _STYLESHEETS) + mark_rules()


@cache
def nested_stylesheet() -> str:
    """The same for a part of another page, such as a notebook: it styles only what is inside the class `srgm`."""
    rules = re.sub(r"@page \{.*?\}", "", stylesheet())
    rules = re.sub(r":root|(?<![\w-])body(?= \{)", "&", rules)
    return f".srgm.srgm {{\n{rules}}}"


def _in_page_terms(value: Any) -> Any:
    return worded(value, PAGE) if isinstance(value, Message) else value


def _number(value: float | None, digits: int = 2) -> str:
    return "–" if value is None else wording.number(value, digits)
