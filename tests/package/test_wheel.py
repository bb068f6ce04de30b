"""The wheel, in an empty venv outside the checkout."""

import re
import zipfile

import pytest

from tests.support.install import ROOT, assert_it_works, build, call, install

PACKAGES = ("emulator", "firmware_sim", "profiles")


# One test, since each worker of xdist would else build and install for itself.
@pytest.mark.timeout(900)
def test_the_wheel_is_whole_and_works_and_runs_the_readme_s_example(tmp_path):
    (wheel,) = build(tmp_path).glob("*.whl")
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    source = tmp_path / "source"
    files = (path for package in PACKAGES for path in (source / package).rglob("*"))
    wanted = {str(path.relative_to(source)) for path in files if path.is_file()}
    assert {name for name in packed if not name.endswith(".so")} == {
        name for name in wanted if "__pycache__" not in name
    }
    assert {"emulator/py.typed", "firmware_sim/py.typed", "profiles/office-mfp.toml"} <= packed

    programs = install(tmp_path, wheel, "pytest")
    assert "(compiled codecs)" in call(programs / "inkless", "--version")
    assert "slow path" not in assert_it_works(programs, tmp_path)

    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    project = tmp_path / "project"
    project.mkdir()
    (project / "test_example.py").write_text(example)
    assert "1 passed" in call(programs / "pytest", "-q", cwd=project)
