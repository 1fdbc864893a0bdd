"""Finding a package's modules, so that a new route, page or table needs no line elsewhere."""

import pkgutil
from importlib import import_module
from types import ModuleType


def modules_in(package: str) -> dict[str, ModuleType]:
    """Import every module of a package, and give them by their short names in alphabetical order."""
    found = pkgutil.iter_modules(import_module(package).__path__)
    return {name: import_module(f"{package}.{name}") for name in sorted(module.name for module in found)}
