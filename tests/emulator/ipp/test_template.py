"""From Job Template attributes to the ticket, and back."""

import pytest

from emulator.ipp.codes import Status
from emulator.ipp.message import Attribute, Range, Resolution, Tag
from tests.support.raster import A4, LETTER, page, pwg

IGNORED = Status.OK_IGNORED_OR_SUBSTITUTED_ATTRIBUTES
PAGE = pwg(page())


def test_the_ticket_shapes_the_sheets_and_is_reported_back(start):
    device = start("everything")
    ticket = {
        "copies": 2,
        "sheet-collate": "uncollated",
        "page-ranges": Range(2, 3),
        "output-bin": "stacker-1",
        "print-color-mode": "monochrome",
        "printer-resolution": Resolution(72, 72),
        "overrides": {"pages": Range(3, 3), "print-color-mode": "bi-level"},
    }
    job = device.ipp.print(pwg(page(1), page(2), page(3)), finishings=4, **ticket)
    sheets = device.wait_for_job(job).sheets
    assert [(sheet.front.page, sheet.front.color_mode) for sheet in sheets] == [
        *[(2, "monochrome")] * 2,
        *[(3, "bi-level")] * 2,
    ]
    assert {(sheet.output_bin, sheet.finishings) for sheet in sheets} == {
        ("stacker-1", ("staple",))
    }
    told = device.ipp.do("Get-Job-Attributes", job_id=job, requested_attributes="job-template").job
    assert told == ticket | {"finishings": "staple"}


def test_media_col_forgives_rounding_and_wins_over_media(device, ipp):
    size = {"x_dimension": 21_589, "y_dimension": 27_941}
    job = ipp.print(pwg(page(media=LETTER)), media=A4, media_col={"media_size": size})
    [sheet] = device.wait_for_job(job).sheets
    assert (sheet.media, sheet.media_source) == (LETTER, "alternate")
    assert device.codes(job) == ["ipp.conflicting-attributes"]


@pytest.mark.parametrize(
    ("ticket", "unsupported"),
    [
        ({"copies": 0}, {"copies": 0}),
        ({"sides": "three-sided"}, {"sides": "three-sided"}),
        ({"media": "iso_a0_841x1189mm"}, {"media": "iso_a0_841x1189mm"}),
        ({"finishings": [3, 4]}, {"finishings": "staple"}),
        ({"number_up": 2}, {"number-up": 2}),
        (
            {"media_col": {"media_source": "main", "media_type": "disc"}},
            {"media-col": {"media-type": "disc"}},
        ),
        ({"overrides": {"pages": Range(1, 1), "copies": 2}}, {"overrides": {"copies": 2}}),
    ],
)
def test_an_unsupported_value_is_ignored_unless_the_client_insists(device, ticket, unsupported):
    ipp = device.ipp
    for insisting in (
        {"ipp_attribute_fidelity": True},
        {"job_mandatory_attributes": [*unsupported]},
    ):
        reply = ipp.ask("Print-Job", PAGE, job=ticket, **insisting)
        assert reply.status == Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED
        assert (reply.unsupported, device.jobs()) == (unsupported, [])
    assert device.codes() == ["ipp.unsupported-value", "ipp.fidelity"] * 2
    reply = ipp.ask("Print-Job", PAGE, job=ticket)
    assert (reply.status, reply.unsupported) == (IGNORED, unsupported)
    assert len(device.wait_for_job(reply.job_id).sheets) == 1
    assert device.codes(reply.job_id) == ["ipp.unsupported-value"]


def test_a_mandatory_member_does_not_make_the_others_mandatory(ipp):
    job = {"media_col": {"media_source": "main", "media_type": "disc"}}
    statuses = [
        ipp.ask("Validate-Job", job=job, job_mandatory_attributes=f"media-col.{member}").status
        for member in ("media-source", "media-type")
    ]
    assert statuses == [IGNORED, Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED]


@pytest.mark.parametrize(
    "none", [{"finishings": 3}, {"finishings_col": {"finishing_template": "none"}}]
)
def test_an_override_can_leave_a_page_unfinished(start, none):
    device = start("everything")
    overrides = {"pages": Range(1, 1), **none}
    job = device.ipp.print(pwg(page(1), page(2)), finishings=4, overrides=overrides)
    assert [sheet.finishings for sheet in device.wait_for_job(job).sheets] == [(), ("staple",)]
    assert device.ipp.job(job)["overrides"]["finishings"] == "none"


def test_an_unknown_attribute_comes_back_without_its_value(ipp):
    reply = ipp.ask("Validate-Job", job={"glitter": "gold"})
    assert reply.status == IGNORED
    assert reply.message.groups[1].attributes == [Attribute.of("glitter", Tag.UNSUPPORTED)]


@pytest.mark.parametrize("spans", [[(0, 1)], [(3, 1)], [(1, 3), (3, 4)], [(5, 6), (1, 2)]])
def test_page_ranges_must_ascend(device, ipp, spans):
    reply = ipp.ask("Validate-Job", job={"page_ranges": [Range(*span) for span in spans]})
    assert (reply.status, device.codes()) == (Status.BAD_REQUEST, ["ipp.bad-value"])


def test_document_password_opens_a_pdf(start, tmp_path):
    import pikepdf

    with pikepdf.new() as pdf:
        pdf.add_blank_page()
        pdf.save(tmp_path / "a.pdf", encryption=pikepdf.Encryption(user="sésame", owner="x"))
    document = (tmp_path / "a.pdf").read_bytes()
    device = start("everything")
    job = device.ipp.do("Print-Job", document, document_password="sésame".encode()).job_id
    assert len(device.wait_for_job(job).sheets) == 1
    assert "ipp.password-in-clear" in device.codes(job)
    job = device.ipp.ask("Print-Job", document, document_password=b"wrong").job_id
    assert "document-password-error" in device.wait_for_job(job).state_reasons
