"""Scanning a file or a tree for Halstead counts. Each file is one module."""

import codecs
import hashlib
import os
from collections.abc import Callable, Collection, Sequence
from itertools import accumulate
from pathlib import Path
from statistics import median

from pydantic import Field

from srgm.design import halstead
from srgm.design.source.categories import Category, categories_by_content
from srgm.design.source.changes import Revision, added_tokens
from srgm.design.source.languages import BY_SUFFIX, LANGUAGES, Language
from srgm.design.source.tokens import MAX_PARSE_SECONDS, SourceToken, TooSlowError, tokenize
from srgm.design.source.walk import Entry, LeftOutReason, walk
from srgm.errors import InputError
from srgm.schema import Document, Setting
from srgm.text import printable, storable

MAX_FILE_BYTES = 10 * 2**20
"""The largest source file that is counted."""

# A few files dominate when at most so many hold half the defects, at so many times the others' median each.
_FEW_FILES, _DOMINANT_RATIO = 10, 10


class Metrics(Document):
    """Halstead's measures. In a total, each is the sum over the modules."""

    lines: int
    """Lines on which a counted token starts."""
    distinct_operators: int
    distinct_operands: int
    operators: int
    """Every use of an operator."""
    operands: int
    """Every use of an operand."""
    estimated_length: float
    """n1 log2 n1 + n2 log2 n2, from the distinct counts."""
    volume: float
    """The estimated length times log2(n1 + n2)."""
    defects: float
    """Expected defects, from `volume`."""
    measured_volume: float
    """Operators plus operands, times log2(n1 + n2)."""
    measured_defects: float
    """Expected defects, from `measured_volume`."""


class ModuleMetrics(Metrics):
    """The measures of one source file."""

    name: str
    """Its path from the top of the scan."""
    language: str
    syntax_errors: bool
    """Whether the parser met code it did not understand, often a macro. The tokens there still count."""


class Omission(Document):
    """A file or folder that is not in the totals."""

    name: str
    reason: str


class Scan(Metrics):
    """The totals of a scan, with each module's own measures."""

    volume_per_defect: float
    since: str | None
    """The revision whose lines are not counted."""
    modules: list[ModuleMetrics]
    """The files counted, those with most defects first."""
    left_out: list[Omission]
    """What was passed over on purpose."""
    unreadable: list[Omission]
    """Code that should count and could not be read."""
    warnings: list[str] = Field(default_factory=list)
    """Signs that the total counts code that is not the product's own."""


class _ScanOptions(Setting):
    volume_per_defect: halstead.VolumePerDefect
    include: list[Category]


class _Unreadable(Exception):
    """A source file that cannot be read. The message says why."""


def scan(
    path: str | os.PathLike[str],
    *,
    since: str | None = None,
    include: Collection[Category] = (),
    exclude: Sequence[str] = (),
    volume_per_defect: float = halstead.VOLUME_PER_DEFECT,
    progress: Callable[[int, int], object] | None = None,
) -> Scan:
    """Count the operators and operands of a file or tree, and estimate its defects.

    `since` is a Git revision: only lines added or changed after it count. `include` brings back what is left out by
    default, and `exclude` takes .gitignore patterns. `progress` is called with the files done and the files in all.
    """
    _ScanOptions.of({"volume_per_defect": volume_per_defect, "include": list(include)})
    root = Path(os.path.realpath(path))
    if not os.path.exists(root):
        raise InputError(printable(f"{path} does not exist. Give a source file or a folder."), field="path")
    revision = None if since is None else Revision(root if root.is_dir() else root.parent, since)
    scanner = _Scanner(revision, include, volume_per_defect)
    entries = walk(root, include, exclude)
    for done, entry in enumerate(entries, 1):
        scanner.add(entry)
        if progress:
            progress(done, len(entries))
    if not scanner.modules and not (revision and scanner.saw_source):
        raise InputError(printable(f"{path} has no source to count. {scanner.cure()}"), field="path")
    modules = sorted(scanner.modules, key=lambda module: -module.defects)
    return Scan(
        **{field: sum(getattr(module, field) for module in modules) for field in Metrics.model_fields},
        volume_per_defect=volume_per_defect,
        since=since,
        modules=modules,
        left_out=scanner.left_out,
        unreadable=scanner.unreadable,
        warnings=_dominance_warnings(modules),
    )


class _Scanner:
    def __init__(self, revision: Revision | None, include: Collection[Category], volume_per_defect: float) -> None:
        self._revision = revision
        self._include = include
        self._volume_per_defect = volume_per_defect
        self._digests: set[bytes] = set()
        self.modules: list[ModuleMetrics] = []
        self.left_out: list[Omission] = []
        self.unreadable: list[Omission] = []
        self.saw_source = False

    def add(self, entry: Entry) -> None:
        name = storable(entry.name)
        try:
            if reason := entry.left_out or self._count(entry):
                self.left_out.append(Omission(name=name, reason=reason))
        except _Unreadable as error:
            self.unreadable.append(Omission(name=name, reason=str(error)))
        except TooSlowError:
            self.unreadable.append(Omission(name=name, reason=f"not parsed in {MAX_PARSE_SECONDS} s"))

    def _count(self, entry: Entry) -> LeftOutReason | None:
        """Add the file to the modules, or give the reason to leave it out."""
        language = BY_SUFFIX.get(entry.path.suffix.lower())
        if self._revision and self._revision.is_unchanged(entry.name):
            self.saw_source |= language is not None
            return None
        if language is None or entry.problem:
            raise _Unreadable(entry.problem or "language not supported")
        source = _as_utf8(_read(entry.path))
        if b"\0" in source:
            raise _Unreadable("not text")
        for category in categories_by_content(source, language.name):
            if category not in self._include and category not in entry.cleared:
                return category
        self.saw_source = True
        digest = hashlib.sha256(source).digest()
        if digest in self._digests and source.strip():
            return "copy"
        self._digests.add(digest)
        with_tests = "tests" in self._include
        parsed = tokenize(source, language, with_tests=with_tests)
        tokens = parsed.tokens
        if self._revision:
            old = _as_utf8(self._revision.old_source(entry.name, MAX_FILE_BYTES))
            tokens = added_tokens(tokenize(old, language, with_tests=with_tests).tokens, tokens)
        if tokens or not self._revision:
            self.modules.append(self._metrics(storable(entry.name), language, tokens, parsed.syntax_errors))
        return None

    def _metrics(self, name: str, language: Language, tokens: list[SourceToken], syntax_errors: bool) -> ModuleMetrics:
        operands = [token.text for token in tokens if token.is_operand]
        operators = [token.text for token in tokens if not token.is_operand]
        distinct_operators, distinct_operands = len(set(operators)), len(set(operands))
        volume = halstead.estimated_volume(distinct_operators, distinct_operands)
        measured_volume = halstead.volume_of(len(tokens), distinct_operators + distinct_operands)
        return ModuleMetrics(
            name=name,
            language=language.name,
            syntax_errors=syntax_errors,
            lines=len({token.line for token in tokens}),
            distinct_operators=distinct_operators,
            distinct_operands=distinct_operands,
            operators=len(operators),
            operands=len(operands),
            estimated_length=halstead.estimated_length(distinct_operators, distinct_operands),
            volume=volume,
            defects=volume / self._volume_per_defect,
            measured_volume=measured_volume,
            measured_defects=measured_volume / self._volume_per_defect,
        )

    def cure(self) -> str:
        """What to try when nothing was counted."""
        if self.left_out and not self.unreadable:
            reasons = ", ".join(sorted({omission.reason for omission in self.left_out}))
            return f"All of it was left out ({reasons}); see the include and exclude options."
        problem = "".join(f"{omission.name}: {omission.reason}. " for omission in self.unreadable[:1])
        return f"{problem}srgm reads {', '.join(dict.fromkeys(language.name for language in LANGUAGES))}."


def _read(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise _Unreadable("not a regular file")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise _Unreadable(error.strerror) from None
    if len(data) > MAX_FILE_BYTES:
        raise _Unreadable(f"larger than {MAX_FILE_BYTES // 2**20} MiB")
    return data


def _as_utf8(data: bytes) -> bytes:
    try:
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        # In older encodings only comments and strings differ from ASCII, so any one-byte reading gives the same counts.
        text = data.decode("latin-1")
    return text.replace("\r\n", "\n").encode()


def _dominance_warnings(modules: list[ModuleMetrics]) -> list[str]:
    """`modules` come with the most defects first."""
    defects = [module.defects for module in modules if module.defects]
    total = sum(defects)
    few = next((count for count, held in enumerate(accumulate(defects), 1) if held > total / 2), 0)
    if not 0 < few <= min(_FEW_FILES, len(defects) / 3):
        return []
    held = sum(defects[:few])
    if held / few < _DOMINANT_RATIO * median(defects[few:]):
        return []
    names = printable(", ".join(module.name for module in modules[:few]))
    return [
        f"{held / total:.0%} of the estimate comes from {few} of {len(modules):,} files: {names}. Exclude any that "
        "are vendored or generated, or mark them linguist-vendored or linguist-generated in .gitattributes."
    ]
