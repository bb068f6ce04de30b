import pytest

from tests.support.daemon import inkless


@pytest.fixture(scope="session")
def test_pwg(tmp_path_factory):
    """Four marked pages, as a correct client sends them to office-mfp for both sides of A4."""
    path = tmp_path_factory.mktemp("pages") / "pages.pwg"
    flags = "--size a4 --dpi 300 --pixels gray8 --sides two-sided-long-edge --sheet-back rotated"
    assert inkless("testpage", "-o", path, *flags.split()).returncode == 0
    return path
