import numpy as np
import pytest
from PIL import Image, ImageOps

from emulator.testing import assert_clean, assert_finding, assert_same_image
from firmware_sim.findings import Finding, Severity
from firmware_sim.job import JobState
from firmware_sim.printer.report import PrintReport

PAGE = Image.fromarray(np.random.default_rng(1).integers(0, 250, (600, 40), np.uint8))
WARNING = Finding(severity=Severity.WARNING, code="a.b", spec="RFC 1", message="too wide")


def test_clean_is_judged_at_the_severity_asked():
    job = PrintReport(state=JobState.COMPLETED, findings=[WARNING])
    assert_clean(job)
    assert_clean(job, severity="note", allow="a.b")
    with pytest.raises(AssertionError, match=r"warning a\.b: too wide"):
        assert_clean(job, severity="warning")


def test_a_job_that_did_not_complete_is_not_clean():
    job = PrintReport(state=JobState.ABORTED, state_message="no power", findings=[WARNING])
    with pytest.raises(AssertionError, match=r"aborted \(no power\)\n.*too wide"):
        assert_clean(job)


def test_a_missing_finding_shows_the_others():
    assert assert_finding([WARNING], "a.b") is WARNING
    with pytest.raises(AssertionError, match="too wide"):
        assert_finding(PrintReport(findings=[WARNING]), "a.c")


def test_the_mode_does_not_matter(tmp_path):
    PAGE.save(tmp_path / "page.png")
    deep = Image.fromarray(np.asarray(PAGE).astype(np.uint16) * 257)
    for same in (PAGE.convert("RGB"), PAGE.convert("RGBA"), deep, tmp_path / "page.png"):
        assert_same_image(same, PAGE)


def test_one_wrong_pixel_is_drawn(tmp_path):
    changed = PAGE.copy()
    changed.putpixel((7, 590), PAGE.getpixel((7, 590)) + 3)
    with pytest.raises(AssertionError, match=r"1 of 24000 pixels differ, the first at x=7, y=590"):
        assert_same_image(changed, PAGE, tolerance=2, difference=tmp_path / "new" / "d.png")
    with Image.open(tmp_path / "new" / "d.png") as drawn:
        assert np.argwhere((np.asarray(drawn) == (255, 0, 0)).all(axis=2)).tolist() == [[590, 7]]
    assert_same_image(changed, PAGE, tolerance=3)
    assert_same_image(changed, PAGE, fraction=0.001)


@pytest.mark.parametrize(
    ("image", "message"),
    [
        (PAGE.rotate(180), "upside down"),
        (ImageOps.mirror(PAGE), "mirrored left to right"),
        (ImageOps.flip(PAGE), "mirrored top to bottom"),
        (ImageOps.invert(PAGE), "inverted"),
        (PAGE.crop((0, 0, 40, 1)), "40x1 pixels, not 40x600"),
        (None, "no such side"),
    ],
)
def test_a_failure_names_the_cause(image, message, tmp_path):
    with pytest.raises(AssertionError, match=message):
        assert_same_image(image, PAGE, difference=tmp_path / "d.png")
