"""One module for each parser: `seeds()`, `WORDS`, and `check(data)`, which raises on a bug."""

import importlib
import pkgutil

NAMES = sorted(module.name for module in pkgutil.iter_modules(__path__))


def load(name):
    return importlib.import_module(f"{__name__}.{name}")
