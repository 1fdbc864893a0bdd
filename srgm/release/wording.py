"""Figures in words, rounded to what is known."""

import math
from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal

from srgm.release.documents import Estimate, Moment
from srgm.severity import Severity

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def number(value: float, digits: int = 2, rounding: str = ROUND_HALF_UP) -> str:
    """A number to so many significant digits, and never with an exponent. Below 1,000 no whole digit is lost."""
    if not math.isfinite(value) or abs(value) >= 1e15:
        return "over 1,000 trillion"
    context = Context(prec=max(digits, 3) if 100 <= abs(value) < 1000 else digits, rounding=rounding)
    rounded = context.create_decimal(f"{value:.12g}").normalize()
    if not rounded or abs(rounded) >= Decimal("1e-6"):
        return f"{rounded + 0:,f}"
    for power, name in ((9, "billionths"), (12, "trillionths")):
        if abs(scaled := rounded.scaleb(power)) >= 1:
            return amount(f"{scaled:f}", name)
    return "almost 0"


def upper(value: float, digits: int = 2) -> str:
    """An upper bound, which is never rounded down."""
    return number(value, digits, ROUND_CEILING)


def span(low: float, high: float | None, digits: int = 2) -> str:
    """An interval, rounded outwards. Its upper end may be open."""
    is_negligible = high is not None and 0 < low < 1e-6 < high / 1000
    start = "almost 0" if is_negligible else number(low, digits, ROUND_FLOOR)
    return f"{start} or more" if high is None else f"{start} to {upper(high, digits)}"


def exact(value: float) -> str:
    """A count or a length of time, which is not rounded like a forecast."""
    return f"{value:,.0f}" if 1000 <= value < 1e15 else number(value, 4)


def stated(limit: float) -> str:
    """A limit, with all its digits."""
    return number(limit, 10)


def beside(value: float, limit: float | None, rounding: str = ROUND_HALF_UP) -> str:
    """A forecast figure, with just the digits it takes to tell it from its limit, and a probability from certainty."""
    marks = [mark for mark in (limit, 1 if value < 1 else None) if mark is not None]
    for digits in range(3 if 100 <= value < 1000 else 2, 10):
        rounded = float(Context(prec=digits, rounding=rounding).create_decimal(f"{value:.12g}"))
        if all((rounded < mark, rounded > mark) == (value < mark, value > mark) for mark in marks):
            break
    return number(value, digits, rounding)


def worst(bound: float, limit: float | None, comparison: str) -> str:
    """A criterion's bound beside its limit, rounded to the cautious side."""
    return beside(bound, limit, ROUND_CEILING if comparison == "at-most" else ROUND_FLOOR)


def percent(share: float) -> str:
    """A share that someone stated."""
    return f"{share * 100:.10g}%"


def chance(probability: float) -> str:
    """A probability, rounded down so that a near miss never reads as the level it missed."""
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{math.floor(probability * 100 + 1e-9)}%"


def reliability(probability: float) -> str:
    """A chance of success, with enough digits to tell the chance of failure."""
    if probability > 0.99999:
        return "over 99.999%"
    return f"{probability:.{max(0, math.floor(-math.log10(1 - probability)))}%}"


def singular(unit: str) -> str:
    return unit.removesuffix("s") if len(unit) > 2 else unit


def amount(text: str, unit: str) -> str:
    """A formatted number with its unit or noun, which is given in the plural."""
    return f"{text} {singular(unit) if text == '1' else unit}"


def graded(min_severity: Severity, noun: str = "defects") -> str:
    """A noun for the defects of a severity or above, such as "high-or-worse defects"."""
    return {"low": "", "critical": "critical "}.get(min_severity, f"{min_severity}-or-worse ") + noun


def life(length: float, unit: str, from_shipping: bool) -> str:
    """A software's life, to follow "in": "the first year after shipping", or "the next 40 hours"."""
    years = length / 365 if unit == "days" else 0
    period = "year" if years == 1 else f"{years:.0f} years" if years and years % 1 == 0 else amount(exact(length), unit)
    return f"the first {period} after shipping" if from_shipping else f"the next {period}"


def day(moment: date) -> str:
    return f"{moment.day} {_MONTHS[moment.month - 1]} {moment.year}"


def interval(estimate: Estimate) -> str:
    """The 90% interval alone."""
    if estimate.low is None:
        return "no upper bound"
    return span(estimate.low, estimate.high) + (", no upper bound" if estimate.high is None else "")


def brief(estimate: Estimate) -> str:
    """The median with its 90% interval."""
    return interval(estimate) if estimate.median is None else f"{number(estimate.median)} ({interval(estimate)})"


def about(estimate: Estimate) -> str:
    """The same, for a sentence."""
    return brief(estimate) if estimate.median is None else f"about {brief(estimate)}"


def when(moment: Moment, unit: str) -> str:
    """A moment ahead, to follow a verb: "around 3 Mar 2027", or "after about 40 more hours of testing"."""
    effort = f"about {amount(number(moment.testing), f'more {unit}')} of testing"
    if moment.date is not None:
        return f"around {day(moment.date)}" + ("" if unit == "days" else f", after {effort}")
    if moment.days is not None and moment.days != moment.testing:
        return f"in about {amount(number(moment.days), 'days')}" + ("" if unit == "days" else f", after {effort}")
    return f"after {effort}"


def briefly(moment: Moment, unit: str) -> str:
    """A moment ahead, as the end of a range."""
    if moment.date is not None:
        return day(moment.date)
    return amount(number(moment.testing), unit) if moment.days is None else amount(number(moment.days), "days")


def clause(sentence: str) -> str:
    """A sentence made fit to follow a colon."""
    first = sentence.split(" ", 1)[0]
    keeps_case = len(first) > 1 and not first[1:].islower()
    return (sentence if keeps_case else sentence[:1].lower() + sentence[1:]).rstrip(".")
