"""Stands in for the `cython` module, so that the hot loops run where Cython is not installed."""

from contextlib import nullcontext
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

compiled = False
nogil = nullcontext()

SLOW_PATH = "slow path: the codecs are not compiled; reinstall with a C compiler present"


def is_compiled() -> bool:
    """Whether each module with a .pxd has its extension. It imports none of them."""
    return all(
        any(types.with_suffix(suffix).exists() for suffix in EXTENSION_SUFFIXES)
        for types in Path(__file__).parents[1].rglob("*.pxd")
    )
