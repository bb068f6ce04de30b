import numpy as np
import pytest

from firmware_sim.formats.media import parse_media_name
from firmware_sim.printer import engine
from firmware_sim.printer.ticket import Media, Override, Ticket
from tests.support.printing import codes, image, marks, pixels
from tests.support.raster import A4, LETTER, page, pwg

SHORT = "two-sided-short-edge"
UNCOLLATED = "separate-documents-uncollated-copies"


def document(*numbers, **fields):
    return pwg(*(page(number, **fields) for number in numbers))


def size(name):
    return Media(size=parse_media_name(name))


@pytest.mark.parametrize(
    ("ticket", "sheets"),
    [
        ({"copies": 2}, "1 2 3 1 2 3"),
        ({"copies": 2, "collate": False}, "1 1 2 2 3 3"),
        ({"copies": 2, "document_handling": UNCOLLATED}, "1 1 2 2 3 3"),
        ({"copies": 2, "document_handling": UNCOLLATED, "collate": True}, "1 2 3 1 2 3"),
        ({"copies": 2, "sides": SHORT}, "1+2 3 1+2 3"),
        ({"page_ranges": ((1, 1), (3, 2**31 - 1))}, "1 3"),
        ({"page_ranges": ((2, 3),), "sides": SHORT}, "2+3"),
        ({"page_delivery": "reverse-order-face-up", "copies": 2}, "3 2 1 3 2 1"),
        ({"page_delivery": "reverse-order-face-up", "sides": SHORT}, "0+3 2+1"),
        (
            {
                "sides": SHORT,
                "overrides": (Override(ticket=Ticket(sides="one-sided"), pages=((1, 1),)),),
            },
            "1 2+3",
        ),
    ],
)
def test_one_document(bench, ticket, sheets):
    assert marks(bench.print(document(1, 2, 3), **ticket)) == sheets


@pytest.mark.parametrize(
    ("ticket", "sheets", "sets"),
    [
        ({}, "1+2 3 4+5", [1, 1, 2]),
        ({"copies": 2}, "1+2 3 4+5 1+2 3 4+5", [1, 1, 2, 3, 3, 4]),
        ({"copies": 2, "document_handling": UNCOLLATED}, "1+2 3 1+2 3 4+5 4+5", [1, 1, 2, 2, 3, 4]),
        ({"document_handling": "single-document"}, "1+2 3+4 5", [1, 1, 1]),
        ({"document_handling": "single-document-new-sheet"}, "1+2 3 4+5", [1, 1, 1]),
        ({"page_ranges": ((2, 4),)}, "2+3 5", [1, 2]),
        ({"page_ranges": ((2, 4),), "document_handling": "single-document"}, "2+3 4", [1, 1]),
    ],
)
def test_two_documents(bench, ticket, sheets, sets):
    job = bench.print(document(1, 2, 3), document(4, 5), sides=SHORT, **ticket)
    assert (marks(job), [sheet.set for sheet in job.report.sheets]) == (sheets, sets)


def test_a_back_that_page_ranges_moves_to_a_front_stays_upright(bench):
    header, rows = page(2, duplex=1, feed_transform=-1, cross_feed_transform=-1)
    job = bench.print(pwg(page(1, duplex=1), (header, rows[::-1])), page_ranges=((2, 2),))
    assert (image(job).tobytes(), codes(job)) == (rows, [])


def test_overrides_pick_pages_and_documents(bench):
    cover = Ticket(media=Media(type="cardstock", color="blue"), quality="high")
    overrides = (Override(ticket=cover, pages=((1, 1),), documents=((2, 2),)),)
    job = bench.print(document(1, 2), document(3, 4), overrides=overrides)
    assert [sheet.media_color for sheet in job.report.sheets] == ["white", "white", "blue", "white"]
    assert job.report.sheets[2].front.quality == "high"


def test_bins_and_the_order_of_the_pile(make):
    bench = make("everything")

    def pile(**ticket):
        report = bench.print(document(1, 2, 3), **ticket).report
        return report.sheets[0].output_bin, [sheet.front.page for sheet, _ in report.stack()]

    assert pile() == ("face-down", [1, 2, 3])
    assert pile(output_bin="face-up") == ("face-up", [3, 2, 1])
    assert pile(output_bin="face-up", page_delivery="reverse-order-face-up")[1] == [1, 2, 3]


def test_finishings_are_recorded(make):
    finishings = ("staple", "trim-after-job", "jog-offset")
    sheets = make("everything").print(document(1, 2), copies=2, finishings=finishings).report.sheets
    assert {sheet.finishings for sheet in sheets} == {finishings}
    assert [(s.jog, s.cut) for s in sheets] == [(0, 0), (1, 0), (0, 0), (1, 1)]


@pytest.mark.parametrize(
    ("mode", "shown"), [("color", [255, 0, 0]), ("monochrome", [76]), ("bi-level", [False])]
)
def test_colour_modes(bench, mode, shown):
    header, rows = page(kind="srgb_8")
    job = bench.print(pwg((header, b"\xff\0\0" * (len(rows) // 3))), color_mode=mode)
    assert np.ravel(pixels(job)[9, 9]).tolist() == shown
    assert pixels(job, raw=True)[9, 9].tolist() == [255, 0, 0]


@pytest.mark.parametrize(
    ("fields", "ticket", "code"),
    [
        ({"dpi": 100}, {}, "print.resolution-unsupported"),
        ({"kind": "cmyk_8"}, {}, "print.type-unsupported"),
        ({"media": "custom_odd_100x100mm"}, {}, "print.size-unsupported"),
        ({"media_position": 6}, {}, "print.field-unsupported"),
        ({"media_type": "vellum"}, {}, "print.field-unsupported"),
        ({"leading_edge": 1}, {}, "print.field-unsupported"),
        ({"num_copies": 2**31}, {}, "print.field-unsupported"),
        ({"media": "custom_wide_297x210mm"}, {}, "print.leading-edge"),
        ({"media": "na_legal_8.5x14in"}, {}, "print.media-not-loaded"),
        ({}, {"media": Media(source="alternate")}, "print.media-not-loaded"),
        ({}, {"resolution": (600, 600)}, "print.resolution-mismatch"),
        ({"kind": "srgb_8"}, {"color_mode": "monochrome"}, "print.color-mismatch"),
        ({}, {"media": size(LETTER)}, "print.size-mismatch"),
        ({}, {"sides": SHORT}, "print.sides-mismatch"),
        ({"duplex": 1}, {"sides": "one-sided"}, "print.sides-mismatch"),
        ({"num_copies": 3}, {"copies": 2}, "print.copies-twice"),
    ],
)
def test_a_page_that_does_not_suit_still_prints(bench, fields, ticket, code):
    job = bench.print(document(1, **fields), **ticket)
    assert (job.report.state, codes(job)) == ("completed", [code])
    assert len(job.report.sheets) == ticket.get("copies", 1)


def test_a_ticket_that_agrees_has_no_findings(bench):
    ticket = {"media": size(A4), "sides": SHORT, "resolution": (72, 72), "color_mode": "color"}
    job = bench.print(document(1, 2, kind="srgb_8", duplex=1, tumble=1), **ticket)
    assert (codes(job), job.report.state_reasons) == ([], ["job-completed-successfully"])


def test_duplex_on_a_one_sided_printer(make):
    job = make(settings={"duplex": False}).print(document(1, 2, duplex=1))
    assert (marks(job), codes(job)) == ("1 2", ["print.sides-unsupported"])
    assert job.report.state_reasons == ["job-completed-with-errors"]


def test_ink_in_a_margin_is_named_as_it_lies_on_the_sheet(make):
    header, rows = page(duplex=1, feed_transform=-1, cross_feed_transform=-1)
    stream = pwg(page(duplex=1), (header, b"\0" + rows[1:]))
    (finding,) = make().print(stream).report.findings
    assert (finding.code, finding.page) == ("print.ink-in-margins", 2)
    assert finding.message.endswith("bottom (4.23 mm), right (4.23 mm)")
    assert codes(make(settings={"borderless": True}).print(stream)) == []


def test_nothing_to_print(bench):
    for job in bench.print(), bench.print(document(1), page_ranges=((2, 3),)):
        assert (job.report.state, codes(job)) == ("completed", ["print.nothing-printed"])


def test_the_number_of_sheets_is_limited(bench, monkeypatch):
    monkeypatch.setattr(engine, "MAX_SHEETS", 5)
    job = bench.print(document(1, 2), copies=3)
    assert (job.report.state, len(job.report.sheets)) == ("aborted", 5)
    assert codes(job) == ["print.too-large"]
