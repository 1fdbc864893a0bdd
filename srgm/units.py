"""Conversion between the units of a test clock."""

_SECONDS = {
    name: seconds
    for seconds, names in {
        0.001: ("ms", "millisecond", "milliseconds"),
        1.0: ("s", "sec", "secs", "second", "seconds"),
        60.0: ("min", "mins", "minute", "minutes"),
        3600.0: ("h", "hr", "hrs", "hour", "hours"),
    }.items()
    for name in names
}


def conversion_factor(unit: str, to: str) -> float | None:
    """How many of `to` make one `unit`; None when they do not convert.

    Seconds, minutes and hours convert. Days do not, because a day of testing has no fixed number of hours. Nor do
    "CPU hours" into "hours": any words before the unit must be the same on both sides.
    """
    source, target = (name.casefold().replace("_", " ").replace("-", " ").split() or [""] for name in (unit, to))
    if source[:-1] != target[:-1]:
        return None
    if source[-1] in _SECONDS and target[-1] in _SECONDS:
        return _SECONDS[source[-1]] / _SECONDS[target[-1]]
    return 1.0 if source[-1].removesuffix("s") == target[-1].removesuffix("s") else None
