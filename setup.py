"""Compile the hot loops: each module that has a sibling .pxd. Without a compiler the .py ships."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

extensions = cythonize(
    [
        Extension(".".join(pxd.with_suffix("").parts), [pxd.with_suffix(".py").as_posix()])
        for pxd in sorted(Path("firmware_sim").rglob("*.pxd"))
    ],
    build_dir="build",
    compiler_directives={
        "language_level": 3,
        "annotation_typing": False,
        "boundscheck": False,
        "wraparound": False,
        "initializedcheck": False,
        "cdivision": True,
    },
)
for extension in extensions:
    extension.optional = True  # cythonize() drops the flag

setup(ext_modules=extensions)
