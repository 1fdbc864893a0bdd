"""Getting a design from a file or from a scan of source."""

import os
import posixpath
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from srgm.design.schema import Design
from srgm.design.source.scanner import Scan, scan
from srgm.errors import InputError
from srgm.setting_files import read_values
from srgm.text import printable

MAX_DESIGN_MIB = 4
"""The largest design file."""
DESIGN_SUFFIXES = (".toml", ".json")


def read_design(path: str | os.PathLike[str], *, scanner: Callable[[Path], Scan] = scan) -> Design:
    """Read a TOML or JSON design file. A module's `source`, a path from the file's folder, is sized by `scanner`."""
    file = Path(path)
    try:
        document = read_values(file, MAX_DESIGN_MIB)
        modules = document.get("modules")
        for index, module in enumerate(modules if isinstance(modules, list) else ()):
            if isinstance(module, dict) and "source" in module:
                source = module.pop("source")
                if not isinstance(source, str) or "\0" in source or "volume" in module:
                    raise InputError(f"modules.{index}.source: Give the path of a file or folder, and no volume.")
                module["volume"] = scanner(file.parent / source).volume
        return Design.of(document)
    except InputError as error:
        raise type(error)(printable(f"{file}: {error}"), field=error.field) from None


def design_from_scan(scanned: Scan) -> Design:
    """A design with one module for each folder. It holds folder names and volumes, and nothing else of the source."""
    volumes: dict[str, float] = defaultdict(float)
    for module in scanned.modules:
        volumes[posixpath.dirname(module.name) or "."] += module.volume
    if not volumes:
        raise InputError("No code has changed, so there is no design to make. Give an earlier revision.", field="since")
    return Design.of({"modules": [{"name": name, "volume": volume} for name, volume in sorted(volumes.items())]})
