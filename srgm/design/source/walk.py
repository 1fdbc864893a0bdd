"""Finding the source files of a tree, and saying why the others are left out."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Literal

from pathspec import GitIgnoreSpec

from srgm.design.source.categories import BUILD_FILE, Category, categories_by_name
from srgm.design.source.git import tracked_files
from srgm.design.source.languages import BY_SUFFIX, UNSUPPORTED_SUFFIXES
from srgm.errors import InputError, TooLargeError

MAX_FILES = 200_000
"""The most source files in one scan."""

LeftOutReason = Category | Literal["excluded", "link", "copy"]

_ATTRIBUTES: dict[str, Category] = {"linguist-vendored": "vendored", "linguist-generated": "generated"}
_NEVER_SOURCE = frozenset({".git", ".hg", ".svn", "__pycache__"})


@dataclass(frozen=True)
class Entry:
    """A source file, or a file or folder that is left out or cannot be listed."""

    path: Path
    name: str
    """The path from the top of the scan, with forward slashes; a folder's ends in one."""
    left_out: LeftOutReason | None = None
    problem: str | None = None
    cleared: Collection[Category] = ()
    """What the file is not, whatever it looks like."""


@dataclass(frozen=True)
class _IgnoreFile:
    folder: Path
    patterns: GitIgnoreSpec


@dataclass(frozen=True)
class _Attribute:
    """A line of a .gitattributes file that puts files into a category, or takes them out of it."""

    folder: Path
    pattern: GitIgnoreSpec
    category: Category
    value: bool | None
    """None undoes earlier lines."""


def walk(root: Path, include: Collection[Category], exclude: Sequence[str]) -> list[Entry]:
    """What lies under a folder, by name. A file that is named outright is always read."""
    if not root.is_dir():
        return [Entry(root, root.name, cleared=("generated", "vendored"))]
    try:
        excluded = GitIgnoreSpec.from_lines(exclude)
    except (ValueError, re.error) as error:
        raise InputError(f"exclude: {error}. Write it as in a .gitignore file.", field="exclude") from None
    entries = []
    for entry in _Walk(root, include, excluded, _tracked_names(root)).entries():
        entries.append(entry)
        if len(entries) > MAX_FILES:
            raise TooLargeError(f"The tree has more than {MAX_FILES:,} source files. Scan a part of it.", field="path")
    return sorted(entries, key=lambda entry: entry.name)


@dataclass(frozen=True)
class _Walk:
    root: Path
    include: Collection[Category]
    excluded: GitIgnoreSpec
    tracked: Collection[str]

    def entries(self) -> Iterator[Entry]:
        above = _folders_above(self.root)
        waiting: list[tuple[Path, list[_IgnoreFile], list[_Attribute], list[Category]]] = [
            (self.root, _ignore_files_above(self.root), [line for each in above for line in _attributes(each)], [])
        ]
        while waiting:
            folder, ignore_files, attributes, inherited = waiting.pop()
            try:
                children = list(os.scandir(folder))
            except OSError as error:
                yield Entry(folder, self._name(folder, True), problem=error.strerror)
                continue
            ignore_files = [*ignore_files, *_ignore_file(folder, ".gitignore")]
            attributes = [*attributes, *_attributes(folder)]
            # A folder that looks vendored or generated is still entered if an attribute may clear files in it.
            clearable = {line.category for line in attributes if line.value is False}
            builds_here = folder == self.root or any(BUILD_FILE.fullmatch(child.name) for child in children)
            for child in children:
                path, is_folder = Path(child.path), os.path.isdir(child)
                suffix = path.suffix.lower()
                if child.name in _NEVER_SOURCE or not (
                    is_folder or suffix in BY_SUFFIX or suffix in UNSUPPORTED_SUFFIXES
                ):
                    continue
                name = self._name(path, is_folder)
                ignored = path.name.startswith(".") or (
                    name not in self.tracked and _is_ignored(path, is_folder, ignore_files)
                )
                marked = {} if is_folder else _marked(path, attributes)
                cleared = [category for category, value in marked.items() if value is False]
                categories: list[Category] = ["ignored"] if ignored else []
                categories += [*inherited, *categories_by_name(path, is_folder, builds_here)]
                categories += [category for category, value in marked.items() if value]
                passed = {*self.include, *(clearable if is_folder else cleared)}
                reason: LeftOutReason | None = next((each for each in categories if each not in passed), None)
                if self.excluded.match_file(name):
                    reason = "excluded"
                elif child.is_symlink():
                    reason = "link"
                if is_folder and reason is None:
                    waiting.append((path, ignore_files, attributes, categories))
                else:
                    yield Entry(path, name, reason, cleared=cleared)

    def _name(self, path: Path, is_folder: bool) -> str:
        return path.relative_to(self.root).as_posix() + "/" * is_folder


def _tracked_names(root: Path) -> set[str]:
    """The files that Git tracks and the folders that hold them, to which .gitignore does not apply."""
    try:
        files = tracked_files(root)
    except InputError:
        return set()
    folders = {PurePosixPath(name).parent for name in files}
    return files | {f"{each}/" for folder in folders for each in (folder, *folder.parents)}


def _attributes(folder: Path) -> Iterator[_Attribute]:
    for line in _lines(folder / ".gitattributes"):
        quoted = re.match(r'\s*"([^"]+)"(.*)', line)
        pattern, *settings = [quoted[1], *quoted[2].split()] if quoted else line.split() or ["#"]
        for setting in settings:
            name, _, text = setting.lstrip("-!").partition("=")
            if name in _ATTRIBUTES and not pattern.startswith(("#", "!")) and _is_pattern(pattern):
                value = None if setting[0] == "!" else setting[0] != "-" and text != "false"
                yield _Attribute(folder, GitIgnoreSpec.from_lines([pattern]), _ATTRIBUTES[name], value)


def _marked(path: Path, attributes: list[_Attribute]) -> dict[Category, bool | None]:
    """What the attributes say of a file. The last line that matches wins."""
    return {line.category: line.value for line in attributes if line.pattern.match_file(path.relative_to(line.folder))}


def _is_ignored(path: Path, is_folder: bool, ignore_files: list[_IgnoreFile]) -> bool:
    for file in reversed(ignore_files):
        verdict = file.patterns.check_file(path.relative_to(file.folder).as_posix() + "/" * is_folder).include
        if verdict is not None:
            return verdict
    return False


def _folders_above(root: Path) -> list[Path]:
    """From the top of the enclosing repository down to the root's parent."""
    top = next((folder for folder in (root, *root.parents) if os.path.exists(folder / ".git")), root)
    return [folder for folder in reversed(root.parents) if folder.is_relative_to(top)]


def _ignore_files_above(root: Path) -> list[_IgnoreFile]:
    """The rules that the enclosing repository sets for the root, unless they ignore the very folder asked for."""
    above = _folders_above(root)
    files = _ignore_file([*above, root][0], ".git/info/exclude")
    for folder in above:
        files += _ignore_file(folder, ".gitignore")
    return [] if above and _is_ignored(root, True, files) else files


def _ignore_file(folder: Path, name: str) -> list[_IgnoreFile]:
    lines = _lines(folder / name)
    return [_IgnoreFile(folder, GitIgnoreSpec.from_lines(filter(_is_pattern, lines)))] if lines else []


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace").splitlines() if path.is_file() else []
    except OSError:
        return []


def _is_pattern(line: str) -> bool:
    # Git passes over a malformed line and obeys the rest.
    try:
        GitIgnoreSpec.from_lines([line])
    except (ValueError, re.error):
        return False
    return True
