"""Version names: which of them belong to which release, and when each release ships."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from fnmatch import fnmatchcase
from typing import NamedTuple

MAX_INCLUDES = 50
"""Patterns in one release's `includes`."""

_VERSION = re.compile(r"(?P<prefix>\D*?)(?P<feature>\d{1,9}\.\d{1,9})(?P<patch>(?:\.\d{1,9})*)(?P<suffix>\D.*)?")
_PREVIEW = re.compile(
    r"(?<![a-z])(alpha|beta|rc|cr|pre|preview|dev|snapshot|nightly|canary|next|ea|[abm](?=\d))(?![a-z])"
)
_PLAIN_PREFIX = re.compile(r"(?:(?:releases?|rel|version)[-_/ ]?)?v?")


class DeclaredRelease(NamedTuple):
    """A release's ship date, and the patterns for the other version names that belong to it."""

    name: str
    ships_at: date | None = None
    includes: tuple[str, ...] = ()

    def holds(self, version: str) -> bool:
        return belongs(version, self.name, self.includes)


def belongs(version: str, release: str, includes: Iterable[str] | None = ()) -> bool:
    """Whether a version name is the release's own or matches one of its patterns, in any case.

    In a pattern, * stands for any text and ? for one character.
    """
    name = version.casefold()
    return name == release.casefold() or any(
        fnmatchcase(name, pattern.casefold().replace("[", "[[]")) for pattern in includes or ()
    )


def release_key(name: str) -> str:
    """The same for two spellings of one release's name."""
    return name.casefold()


def is_preview(version: str) -> bool:
    """Whether the name is that of an alpha, a beta, a release candidate or the like."""
    parts = _VERSION.fullmatch(version.casefold())
    return bool(parts and _PREVIEW.search(parts["suffix"] or ""))


def feature_of(version: str) -> str | None:
    """The feature release of a version: 2.3 for v2.3.1 and 2.3.0-rc1, and app-2.3 for app-2.3.1. None without one."""
    parts = _VERSION.fullmatch(version.strip())
    if parts is None:
        return None
    return ("" if _PLAIN_PREFIX.fullmatch(parts["prefix"].casefold()) else parts["prefix"]) + parts["feature"]


def is_feature_release(name: str) -> bool:
    """Whether the name has just two numbers, as 2.3 and v2.3 do, and so can stand for its patch versions."""
    feature = feature_of(name)
    return feature is not None and name.endswith(feature)


def patterns_for(release: str, versions: Iterable[str]) -> tuple[str, ...]:
    """Patterns that gather these versions of one feature release, and later patches that are spelt like them."""
    patterns: set[str] = set()
    for version in versions:
        if version.casefold() != release.casefold() and (parts := _VERSION.fullmatch(version)):
            stem = version[: parts.end("feature")]
            patterns.add(stem if stem == version else f"{version[: len(stem) + 1]}*")
    return tuple(sorted(patterns))


def usual_patterns(feature: str, versions: Iterable[str] = ()) -> tuple[str, ...]:
    """Patterns for these versions of a feature release, and for the usual spellings of its patches and previews."""
    spellings = [f"{prefix}{feature}{suffix}" for prefix in ("", "v") for suffix in ("", ".0", "-rc")]
    return patterns_for(feature, [*versions, *(spellings if feature[0].isdecimal() else spellings[:3])])


def suggest_includes(declared: Sequence[DeclaredRelease], versions: Iterable[str]) -> dict[str, list[str]]:
    """For each release that could gather more of these version names, those names. The lowest number comes first."""
    gathering = [release for release in declared if release.includes]
    families: dict[str, list[str]] = defaultdict(list)
    for version in sorted({*versions, *(release.name for release in declared)}):
        if feature := feature_of(version):
            families[feature].append(version)
    suggestions = {}
    for feature in sorted(families, key=lambda name: [int(number) for number in re.findall(r"\d+", name)]):
        names = families[feature]
        head = next((release.name for release in gathering if release.name in names), None) or _head(feature, names)
        loose = [name for name in names if name != head and not any(each.holds(name) for each in gathering)]
        if loose and len(names) > 1:
            suggestions[head] = loose
    return suggestions


def gather(dates: Mapping[str, date]) -> list[DeclaredRelease]:
    """Dated versions as feature releases, each shipped with its first version that is no preview. Oldest first."""
    families: dict[str, list[str]] = defaultdict(list)
    for version in dates:
        if feature := feature_of(version):
            families[feature].append(version)
    releases = [
        DeclaredRelease(feature, min(final), usual_patterns(feature, names))
        for feature, names in families.items()
        if (final := [dates[name] for name in names if not is_preview(name)])
    ]
    return sorted(releases, key=lambda release: (release.ships_at, release.name))


def ship_dates_of(declared: Sequence[DeclaredRelease], asked: str | None = None) -> dict[str, date]:
    """The ship date of each release that stands for itself, and of the one `asked` about.

    A release without a date of its own ships with the first version that it includes, previews aside. Versions that
    another release includes are left out, and so are previews of a version that has a date.
    """
    dated = {release.name: release.ships_at for release in declared if release.ships_at}
    finals = {feature_of(name) for name in dated if not is_preview(name)}
    dates = dict(dated)
    dropped = {name for name in dated if is_preview(name) and feature_of(name) in finals}
    for release in declared:
        if release.includes and release.name not in dropped:
            inside = [name for name in dated if name != release.name and release.holds(name)]
            dropped.update(inside)
            if not release.ships_at and (final := [dated[name] for name in inside if not is_preview(name)]):
                dates[release.name] = min(final)
    return {name: day for name, day in dates.items() if name == asked or name not in dropped}


def _head(feature: str, names: Sequence[str]) -> str:
    """The name that already stands for the whole feature release, if there is one."""
    return next(filter(is_feature_release, names), feature)
