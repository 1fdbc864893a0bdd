"""Reading ship dates from a table, a TOML or JSON file, or a repository's git tags."""

import json
import re
import subprocess
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from srgm.errors import InputError, TooLargeError
from srgm.ingest.files import ReadOptions, read_table
from srgm.ingest.files.dates import parse_date, read_dates
from srgm.messages import Message
from srgm.release.versions import MAX_INCLUDES, DeclaredRelease, feature_of, gather, is_feature_release, usual_patterns
from srgm.text import printable

MAX_SHIP_DATES_MIB = 1
"""The size of a file of ship dates."""

_NAME_HEADERS = ("release", "version", "name", "tag", "milestone", "title")
_DATE_HEADERS = (
    "ships at",
    "ship date",
    "shipped",
    "shipped at",
    "release date",
    "released",
    "released at",
    "date",
    "due",
)
_ENTRY_KEYS = {"ships_at", "includes"}
_SETTINGS = re.compile(rb"""(?:\s*#.*\n)*\s*(?:[\[{]|(?:"[^"\n]*"|[\w.-]+)\s*=)""")
_GIT_SECONDS = 60


def read_ship_dates(path: Path) -> list[DeclaredRelease]:
    """The releases in a file of ship dates."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_SHIP_DATES_MIB * 2**20 + 1)
    except OSError as error:
        raise InputError(printable(f"{path}: {error.strerror}. Give a CSV or TOML file."), field="ship_dates") from None
    return parse_ship_dates(data, str(path))


def parse_ship_dates(data: bytes, name: str) -> list[DeclaredRelease]:
    """The releases in a table with the columns release, date and perhaps includes, or in TOML or JSON by name."""
    try:
        if len(data) > MAX_SHIP_DATES_MIB * 2**20:
            raise TooLargeError(f"It is over the limit of {MAX_SHIP_DATES_MIB} MiB. Check that it is the right file.")
        is_settings = name.lower().endswith((".toml", ".json")) or _SETTINGS.match(data)
        releases = list(_from_settings(_values(data)) if is_settings else _from_table(data, name))
        return _checked(releases)
    except InputError as error:
        raise InputError(printable(f"{name}: {error}"), field="ship_dates", code=error.code) from None


def ship_dates_in(values: Mapping[str, Any]) -> list[DeclaredRelease]:
    """The releases in a mapping from names to dates, or to mappings with ships_at and includes."""
    if not all(isinstance(name, str) for name in values):
        raise InputError("Give release names as text, since 2.10 is not 2.1.", field="ship_dates")
    return _checked(list(_from_settings(values)))


def git_ship_dates(repository: Path) -> list[DeclaredRelease]:
    """A repository's feature releases, each dated by its first tag that is no preview: v2.3.0 dates 2.3."""
    command = ["git", "for-each-ref", "--format=%(creatordate:unix) %(refname:lstrip=2)", "refs/tags"]
    try:
        done = subprocess.run(
            command, cwd=repository, capture_output=True, stdin=subprocess.DEVNULL, timeout=_GIT_SECONDS
        )
    except (OSError, ValueError, subprocess.TimeoutExpired):
        raise _git_fault(repository, "Git cannot be run there. Check the folder, and that Git is installed") from None
    if done.returncode:
        raise _git_fault(repository, f"Git says: {done.stderr.decode(errors='replace').strip()}")
    lines = (line.partition(" ") for line in done.stdout.decode(errors="replace").splitlines())
    tags = {tag: datetime.fromtimestamp(int(seconds), UTC).date() for seconds, _, tag in lines if seconds.isdecimal()}
    if not (releases := gather(tags)):
        raise _git_fault(repository, "No tag is a version such as v2.3.0. In a shallow clone, run git fetch --tags")
    return releases


def _git_fault(repository: Path, fault: str) -> InputError:
    text = Message(
        "git-tags-unreadable", "`git_tags` {path}: {fault}.", path=printable(str(repository)), fault=printable(fault)
    )
    return InputError(text, field="git_tags")


def _from_table(data: bytes, name: str) -> Iterator[DeclaredRelease]:
    table = read_table(data, name)
    names, days, patterns = table.find(*_NAME_HEADERS), table.find(*_DATE_HEADERS), table.find("includes")
    if not table.header and table.width == 2:
        names, days = 0, 1
    if names is None or days is None:
        raise InputError("It needs a column named release and one named date, with rows such as 2.3,2026-03-01.")
    try:
        (moments,), _ = read_dates(table, [days], ReadOptions())
    except InputError as error:
        if error.field != "date_order":
            raise
        raise InputError("Its dates could be day first or month first. Write them like 2026-03-01.") from None
    for index, (row, moment) in enumerate(zip(table.rows, moments, strict=True)):
        if not row[names]:
            raise table.bad_cell(index, names, "is empty. Name the release")
        includes = () if patterns is None else split_patterns(row[patterns])
        yield DeclaredRelease(row[names], moment.date() if moment else None, includes)


def split_patterns(text: str) -> tuple[str, ...]:
    """The patterns in a text that parts them by commas or semicolons."""
    return tuple(filter(None, map(str.strip, re.split("[,;]", text))))


def _values(data: bytes) -> Mapping[str, Any]:
    try:
        text = data.decode(json.detect_encoding(data))
        values = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f'It cannot be read ({error}). Write lines such as "2.3" = 2026-03-01.') from None
    inner = values.get("releases")
    return inner if len(values) == 1 and isinstance(inner, dict) else values


def _from_settings(values: Mapping[str, Any]) -> Iterator[DeclaredRelease]:
    pending = list(values.items())
    while pending:
        name, value = pending.pop(0)
        if not isinstance(value, dict):
            yield DeclaredRelease(name, _day(name, value))
        elif not value.keys() & _ENTRY_KEYS and all(key[:1].isdecimal() for key in value):
            # TOML reads an unquoted 2.3 as the key 3 in the table 2.
            pending += [(f"{name}.{key}", inner) for key, inner in value.items()]
        elif unknown := sorted(value.keys() - _ENTRY_KEYS):
            raise InputError(f"{name} has the key {unknown[0]}. A release takes ships_at and includes.")
        else:
            includes = value.get("includes", [])
            if not (isinstance(includes, list) and all(isinstance(each, str) for each in includes)):
                raise InputError(f'The includes of {name} must be a list, such as ["2.3.*"].')
            yield DeclaredRelease(name, _day(name, value["ships_at"]) if "ships_at" in value else None, tuple(includes))


def _day(name: str, value: object) -> date:
    try:
        moment = value if isinstance(value, date) else parse_date(str(value), ReadOptions())
    except InputError as error:
        raise error.at(name) from None
    return moment.date() if isinstance(moment, datetime) else moment


def _checked(releases: list[DeclaredRelease]) -> list[DeclaredRelease]:
    """The releases, each once. One such as 2.3 includes its patch versions, unless the list says otherwise."""
    if not any(release.ships_at for release in releases):
        raise InputError("It holds no ship date. Give a release and a date on each line.")
    seen: dict[str, DeclaredRelease] = {}
    for release in releases:
        if seen.setdefault(release.name.casefold(), release)[1:] != release[1:]:
            # A spreadsheet turns 2.10 into 2.1.
            raise InputError(f"{release.name} is listed twice. Keep one line, or check that 2.10 has not become 2.1.")
        if len(release.includes) > MAX_INCLUDES:
            raise InputError(f"{release.name} includes over {MAX_INCLUDES} patterns. Use * to cover several.")
    families = Counter(feature_of(release.name) for release in seen.values())
    return [
        release._replace(includes=usual_patterns(feature))
        if not release.includes
        and is_feature_release(release.name)
        and families[feature := feature_of(release.name) or ""] == 1
        else release
        for release in seen.values()
    ]
