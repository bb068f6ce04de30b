"""Test pages through CUPS: a correct job has no finding of the marks, and a wrong one has."""

import pytest

from emulator.testing import Client
from tests.support import cups
from tests.support.daemon import inkless
from tests.support.outside import run

QUEUE = "marks"


@pytest.fixture(scope="module")
def office(serve_for_module):
    device = serve_for_module()
    cups.add_queue(QUEUE, device.ipp)
    yield device
    run("lpadmin", "-x", QUEUE)


@pytest.fixture
def lp(office, tmp_path):
    """Gives the page numbers that were read, and the findings of the marks."""
    office.reset()

    def send(options, pages="--pages 2"):
        inkless("testpage", "-o", tmp_path / "t.pdf", *pages.split())
        report = cups.lp(office, QUEUE, tmp_path / "t.pdf", "media=A4", *options.split())
        job = Client(office.url).job(report["id"])
        assert job.state == "completed"
        read = [(m.page.number, m.corners) for page in job.pages for m in page.marks]
        assert all(corners == 4 for _, corners in read)
        said = [f"{f.code}: {f.message}" for f in job.findings if f.code.startswith("testpage.")]
        return [number for number, _ in read], said

    return send


@pytest.mark.parametrize(
    ("options", "pages", "numbers"),
    [
        ("", "--pages 2", [1, 2]),
        ("sides=two-sided-long-edge", "--pages 3", [1, 2, 3]),
        ("sides=two-sided-short-edge", "--pages 2", [1, 2]),
        ("sides=two-sided-long-edge", "--pages 2 --landscape", [1, 2]),
        ("sides=two-sided-short-edge", "--pages 2 --landscape", [1, 2]),
        ("print-color-mode=monochrome print-quality=5", "--pages 1", [1]),
        ("media=Letter", "--pages 1", [1]),
        ("", "--pages 1 --size a5", [1]),
        ("number-up=2", "--pages 4", [1, 2, 3, 4]),
    ],
)
def test_a_correct_job_has_no_finding(lp, options, pages, numbers):
    assert lp(options, pages) == (numbers, [])


def test_a_back_that_lands_upside_down_is_named(lp, office):
    office.api("POST", "/faults", {"name": "wrong-sheet-back"})
    _, said = lp("sides=two-sided-long-edge")
    assert said == ["testpage.upside-down: the back of sheet 1 (page 2) is upside down"]


@pytest.mark.parametrize(
    ("options", "pages", "finding"),
    [
        ("copies=2", 1, "testpage.client-copies: the client sent 2 copies of every page"),
        ("page-ranges=2", 2, "testpage.missing: page 1 of 2 is missing"),
        ("outputorder=reverse", 2, "testpage.out-of-order: the pages are out of order: 2, 1"),
        ("landscape", 1, "testpage.upside-down: the front of sheet 1 (page 1) is upside down"),
        ("fit-to-page", 1, "testpage.scaled: the front of sheet 1 (page 1) is scaled to 96%"),
    ],
)
def test_what_cups_does_without_a_word_in_the_ticket_is_told(lp, office, options, pages, finding):
    assert lp(options, f"--pages {pages}")[1] == [finding]
    ticket = office.job()["ticket"]
    assert not {"page_ranges", "scaling", "orientation", "page_delivery"} & ticket.keys()
    assert ticket.get("copies", 1) == 1
