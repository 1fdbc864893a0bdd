"""Telling tests, vendored code and generated code from a product's own, by name and by content."""

import os
import re
from pathlib import Path
from typing import Literal

Category = Literal["tests", "vendored", "generated", "ignored"]

_FOLDERS: dict[Category, re.Pattern[str]] = {
    "tests": re.compile(r"(?i:tests?|unit_?tests|__tests__|__mocks__|testdata|e2e)|\w+(\.\w+)*\.\w*Tests?"),
    "vendored": re.compile(
        r"(?i)_?vendor(ed|s)?|node_modules|bower_components|(third|3rd)[-_]?party|(site|dist)-packages|extern(als?)?"
    ),
    "generated": re.compile(r"(?i)_*generated_*|generated[-_](sources|src)|gen-(java|cpp|py|js|go|csharp)"),
}
_FILES: dict[Category, re.Pattern[str]] = {
    "tests": re.compile(
        r"test_.*|(conftest|tests?)\.\w+|.*[._-](tests?|unittest)\.\w+|.*\.spec\.\w+|.*Tests?\.(java|cs)"
    ),
    "generated": re.compile(
        r".*([.-]min([.-].*)?\.[cm]?js|_pb2(_grpc)?\.py|\.pb\.\w+|\.g\.cs|\.[Dd]esigner\.cs|[._]generated\.\w+)"
        r"|(.*[.-])?bundle(\..*)?\.[cm]?js|.*\.(chunk|pack|umd|[0-9a-f]{8,})\.[cm]?js"
    ),
    # A script with a version in its name is a copy of somebody's release.
    "vendored": re.compile(r"(?!.*[.-]min[.-]).*[.-]v?\d+\.\d+[\w.-]*\.js|jquery([.-]ui)?\.js"),
}
_WEB_LIBRARIES = re.compile(r"(?i)(js|javascripts?|static|assets|public|webapp|www|wwwroot)/libs?")
_JAVA_PRODUCT_CODE = re.compile(r"(main/)?java/.*|main/.*\.java")
# Deep in a tree these are ordinary package names, so they count as output only beside a build file or at the top.
_OUTPUT_FOLDERS = frozenset({"build", "dist", "target", "obj", "out"})
BUILD_FILE = re.compile(
    r"pyproject\.toml|setup\.py|package\.json|Cargo\.toml|pom\.xml|build\.gradle.*|CMakeLists\.txt|.*\.csproj"
)

_HEADER_BYTES = 2_000
_GENERATED_HEADER = re.compile(
    rb"""^[ \t]* (?: \# | // | /?\* | "{3} ) (?:
        [ \t*]* (?:
            auto-?generated[ ](?:by|from) | \$ANTLR | a[ ]bison[ ]parser
          | (?:a[ ]lexical[ ]scanner[ ] | the[ ]following[ ]code[ ]was[ ])? generated[ ] (?:from[ ].{1,200}[ ])?
            by[: ] (?:antlr|javacc|jjtree|j?flex|cython|coffeescript)
        )
      | .{0,200}? (?:
            @generated\b | <auto-?generated
          | generated\b .{0,200} \bdo[ ]not[ ](?:edit|modify) | do[ ]not[ ](?:edit|modify)\b .{0,200} generated
          | this[ ](?:file|code)[ ](?:is|was|has[ ]been)[ ] (?:auto(?:matically)?[- ]? | machine[- ])? generated
    ))""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
_BUILT_SCRIPT = re.compile(rb"^//[#@] sourceMappingURL=|function __webpack_require__\(|^var __commonJS =", re.MULTILINE)
_LIBRARY_BANNER = re.compile(rb"\s*/\*(!|\*?[\s*]*@license)[^\0]{0,200}?\bv?\d+\.\d+\.\d+")
_MINIFIED_BYTES_PER_LINE = 500


def categories_by_name(path: Path, is_folder: bool, builds_here: bool) -> list[Category]:
    """What a file or folder is taken for. `builds_here` says that it lies at the top or beside a build file."""
    found = [name for name, pattern in (_FOLDERS if is_folder else _FILES).items() if pattern.fullmatch(path.name)]
    # Java keeps its tests apart, so here "test" and "external" are words of the product, as in TTest.java.
    _, in_src, below_src = path.as_posix().rpartition("/src/")
    if in_src and _JAVA_PRODUCT_CODE.fullmatch(below_src):
        return [category for category in found if category == "generated"]
    if is_folder and builds_here and path.name in _OUTPUT_FOLDERS:
        found.append("generated")
    # These two files mark a virtual environment and a Git submodule.
    if is_folder and (
        _WEB_LIBRARIES.fullmatch(f"{path.parent.name}/{path.name}")
        or os.path.isfile(path / "pyvenv.cfg")
        or os.path.isfile(path / ".git")
    ):
        found.append("vendored")
    return found


def categories_by_content(source: bytes, language: str) -> list[Category]:
    """What a file's header, or the length of its lines, shows it to be."""
    header, is_script = source[:_HEADER_BYTES], language == "JavaScript"
    lines = source.split(b"\n")
    if is_script:
        minified = sum(len(line) for line in lines if len(line) > _MINIFIED_BYTES_PER_LINE) > len(source) / 2
    else:
        minified = len(source) > _MINIFIED_BYTES_PER_LINE * len(lines)
    found: list[Category] = []
    if (
        (minified and source != header)
        or _GENERATED_HEADER.search(header)
        or (is_script and _BUILT_SCRIPT.search(source))
    ):
        found.append("generated")
    if is_script and _LIBRARY_BANNER.match(header):
        found.append("vendored")
    return found
