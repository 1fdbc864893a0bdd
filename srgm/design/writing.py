"""Writing a design file from a scan of source."""

import json
import os
from pathlib import Path

from srgm.design.halstead import VOLUME_PER_DEFECT
from srgm.design.reading import design_from_scan
from srgm.design.source.scanner import Scan
from srgm.errors import InputError
from srgm.text import printable

_HEADING = """\
# One module for each folder of the scan, the largest first. `srgm design evaluate` reads this file as it is.
# For the congruent-set model, uncomment each module's `debugging` and state its binary inputs and when its test stops.
"""
_DEBUGGING = "# debugging = { inputs = 12, target_efficiency = 0.95 }"
_SUBSYSTEM = """\
# For a failure rate and an MTBF, uncomment this and state the integration test and the load.
# [[subsystems]]
# name = "all"
# modules = [{names}]
# integration = {{ inputs = 20, series = 8 }}
# operations_per_hour = 1
"""


def write_design(scanned: Scan, path: str | os.PathLike[str]) -> None:
    """Write a new TOML design with the scan's modules, which leaves only the congruent-set tests to state."""
    file = Path(path)
    if file.suffix.lower() != ".toml":
        raise InputError(printable(f"{file} is not a .toml file. Give a name such as design.toml."))
    modules = sorted(design_from_scan(scanned).modules, key=lambda module: -(module.volume or 0.0))
    blocks = [_HEADING]
    if scanned.volume_per_defect != VOLUME_PER_DEFECT:
        blocks.append(f"volume_per_defect = {scanned.volume_per_defect}\n")
    blocks += [f"[[modules]]\nname = {_quoted(m.name)}\nvolume = {m.volume:.1f}\n{_DEBUGGING}\n" for m in modules]
    blocks.append(_SUBSYSTEM.format(names=", ".join(_quoted(module.name) for module in modules)))
    try:
        with file.open("x", encoding="utf-8") as output:
            output.write("\n".join(blocks))
    except OSError as error:
        raise InputError(printable(f"{file} was not written: {error.strerror}. Give the name of a new file.")) from None


def _quoted(text: str) -> str:
    # A JSON string is a TOML string, but for the delete character.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
