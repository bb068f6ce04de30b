"""The slower ways to install. They run only when this file is named:

./dev test tests/package/check_installs.py

CHECK_PYTHON names another interpreter to install for.
"""

import os
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.support.install import ROOT, assert_it_works, build, call, copy_source, install

PYTHON = os.environ.get("CHECK_PYTHON", sys.executable)

pytestmark = pytest.mark.timeout(1800)


def test_the_sdist_with_no_compiler_and_the_oldest_dependencies(tmp_path):
    (sdist,) = build(tmp_path, "--sdist").glob("*.tar.gz")
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    oldest = [
        f"{requirement.name}=={bound.version}"
        for requirement in map(Requirement, listed)
        for bound in requirement.specifier
        if bound.operator == ">="
    ]
    assert len(oldest) == len(listed)
    (tmp_path / "oldest.txt").write_text("\n".join(oldest))
    programs = install(
        tmp_path,
        sdist,
        python=PYTHON,
        constraints=tmp_path / "oldest.txt",
        PATH=str(tmp_path / "venv/bin"),
    )
    assert "slow path" in call(programs / "inkless", "--version")
    assert "slow path" in assert_it_works(programs, tmp_path)


def test_a_git_url(tmp_path):
    source = copy_source(tmp_path)
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for step in (["init"], ["add", "."], [*author, "commit", "-m", "The source"]):
        call("git", *step, cwd=source)
    programs = install(tmp_path, f"git+{source.as_uri()}", python=PYTHON)
    assert "(compiled codecs)" in call(programs / "inkless", "--version")
    assert "slow path" not in assert_it_works(programs, tmp_path)
