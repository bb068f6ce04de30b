"""Each value that a shipped printer advertises is asked for by IPP, and shows on the sheets.

The values come from Get-Printer-Attributes, and an attribute that nothing here exercises fails.
"""

import gzip
import io
import re
import zlib

import pikepdf
import pytest
from PIL import Image

from emulator.ipp.message import Range
from emulator.testing import Device
from firmware_sim.formats.media import MediaSize, parse_media_name
from firmware_sim.formats.raster import apple
from firmware_sim.formats.raster.header import MEDIA_POSITIONS
from firmware_sim.profile import load_profile, shipped_profiles
from firmware_sim.profile.printer import FINISHINGS
from tests.support.ipp import Client
from tests.support.raster import blank, page, pwg

PRINTERS = [name for name in shipped_profiles() if load_profile(name).printer]
EDGES = ("top", "bottom", "left", "right")
ORIENTATIONS = {"portrait": 3, "landscape": 4, "reverse-landscape": 5, "reverse-portrait": 6}
QUALITIES = {"draft": 3, "normal": 4, "high": 5}
URF_TYPES = {
    "W": "sgray",
    "SRGB": "srgb",
    "ADOBERGB": "adobe-rgb",
    "DEVRGB": "rgb",
    "DEVCMYK": "cmyk",
}
MARGINS = ["print.ink-in-margins"]

# These describe the protocol and not the printing. The other tests in this folder have them.
PROTOCOL = re.compile(
    r"(printer-uri|uri-\w+|charset|generated-natural-language|printer-strings-languages"
    r"|ipp-versions|ipp-features|pdl-override|printer-get-attributes|job-ids|which-jobs"
    r"|job-mandatory-attributes|preferred-attributes|identify-actions"
    r"|operations|notify-[\w-]+)-supported"
)
EXERCISES = {}


def exercises(*names):
    def register(function):
        EXERCISES.update(dict.fromkeys(names, function))
        return function

    return register


class Trial:
    def __init__(self, device):
        self.device = device
        self.client = Client(device.addresses.ipp)
        self.attributes = self.client.printer("all", "media-col-database")
        self.size = parse_media_name(self.attributes["media-default"])
        self.dpi = self.attributes["printer-resolution-default"][:2]
        self.kind = self.values("pwg-raster-document-type-supported")[0]

    def values(self, name):
        value = self.attributes[name]
        return value if isinstance(value, list) else [value]

    def blank(self, kind=None, size=None, dpi=None, pages=1, **fields):
        header, lines = blank(kind or self.kind, size or self.size, dpi or self.dpi, **fields)
        return b"RaS2" + (header.pack() + lines) * pages

    def send(self, document=None, operation=None, **ticket):
        """With fidelity, so the printer may neither ignore nor replace a value."""
        given = {"ipp_attribute_fidelity": True, "job": ticket, **(operation or {})}
        return self.client.do("Print-Job", document or self.blank(), **given).job_id

    def finish(self, job_id, allow=()):
        job = self.device.wait_for_job(job_id)
        assert job.state == "completed", job.findings
        assert {one.code for one in job.findings} <= {"print.media-not-loaded", *allow}
        return job

    def print(self, document=None, operation=None, allow=(), **ticket):
        return self.finish(self.send(document, operation, **ticket), allow)

    def sheet(self, document=None, **ticket):
        (sheet,) = self.print(document, **ticket).sheets
        return sheet

    def rendered(self):
        """A small original in each format that the printer lays out itself."""
        makers = {"image/jpeg": jpeg, "application/pdf": pdf}
        return [makers[one]() for one in self.values("document-format-supported") if one in makers]


def jpeg():
    file = io.BytesIO()
    Image.new("L", (72, 144), 0).save(file, "JPEG", dpi=(72, 72))
    return file.getvalue()


def pdf(**options):
    document, file = pikepdf.new(), io.BytesIO()
    document.add_blank_page(page_size=(72, 144)).Contents = document.make_stream(b"0 0 72 144 re f")
    document.save(file, **options)
    return file.getvalue()


def urf(trial, kind="sgray_8", dpi=None, **fields):
    header, lines = blank(kind, trial.size, dpi or trial.dpi, **fields)
    return apple.pack_start(1) + apple.pack_header(header) + lines


def ends(value):
    """Both ends of a range, or the one number."""
    return tuple(value) if isinstance(value, Range) else (value, value)


def order(job):
    return [sheet.front.page for sheet in job.sheets]


@exercises("document-format-supported")
def document_format(trial, value):
    made = {"image/urf": lambda: urf(trial), "image/jpeg": jpeg, "application/pdf": pdf}
    job = trial.print(made.get(value, trial.blank)(), {"document_format": value})
    assert len(job.sheets) == 1
    assert job.documents[0].media_type == value.replace(
        "application/octet-stream", "image/pwg-raster"
    )


@exercises("compression-supported")
def compression(trial, value):
    squeeze = {"none": bytes, "gzip": gzip.compress, "deflate": lambda d: zlib.compress(d, 6, -15)}
    job = trial.print(squeeze[value](trial.blank()), {"compression": value})
    assert trial.device.document(job) == trial.blank()


@exercises("pwg-raster-document-type-supported")
def raster_type(trial, value):
    """PWG 5102.4 §6.5: at the highest resolution, on the largest media."""
    finest = max(trial.values("pwg-raster-document-resolution-supported"))[:2]
    names = [name for name in trial.values("media-supported") if "_max_" not in name]
    largest = max(map(parse_media_name, names), key=lambda size: size.width * size.length)
    job = trial.print(trial.blank(value, largest, finest))
    assert (job.pages[0].raster_type, job.sheets[0].media) == (value, largest.name)
    job = trial.print(
        pwg(page(1, value, trial.size.name, dpi=72)), allow=["print.resolution-unsupported"]
    )
    shown = trial.device.side(job).convert("L")
    assert shown.getpixel((28, 25)) < 100 < 250 < shown.getpixel((40, 25))


@exercises("pwg-raster-document-resolution-supported", "printer-resolution-supported")
def resolution(trial, value):
    job = trial.print(trial.blank(dpi=value[:2]), printer_resolution=value)
    assert job.pages[0].header.resolution == value[:2]


@exercises("pwg-raster-document-sheet-back")
def sheet_back(trial, value):
    long, short = {
        "normal": ((1, 1), (1, 1)),
        "flipped": ((1, -1), (-1, 1)),
        "rotated": ((-1, -1), (1, 1)),
        "manual-tumble": ((1, 1), (-1, -1)),
    }[value]
    for tumble, transform in enumerate((long, short)):
        document = trial.blank(pages=2, duplex=1, tumble=tumble)
        assert trial.sheet(document, allow=["raster.transform"]).back.transform == transform


@exercises("urf-supported")
def urf_keyword(trial, value):
    word, numbers = re.fullmatch(r"([A-Z]+)([\d.-]+)", value).groups()
    for number in numbers.split("-"):
        if word in URF_TYPES:
            colours = {"W": 1, "DEVCMYK": 4}.get(word, 3)
            kind = f"{URF_TYPES[word]}_{int(number) // colours}"
            assert trial.print(urf(trial, kind)).pages[0].raster_type == kind
        elif word == "RS":
            dpi = (int(number),) * 2
            assert trial.print(urf(trial, dpi=dpi)).pages[0].header.resolution == dpi
        elif word == "PQ":
            quality = trial.sheet(urf(trial, print_quality=int(number))).front.quality
            assert QUALITIES[quality] == int(number)
        elif word == "FN":
            done = trial.sheet(urf(trial), finishings=int(number)).finishings or ["none"]
            assert FINISHINGS[done[0]] == int(number)
        elif word == "CP":
            assert int(number) == trial.attributes["copies-supported"].upper
        elif word == "DM":
            backs = ("normal", "flipped", "rotated", "manual-tumble")
            assert backs[int(number) - 1] == trial.attributes["pwg-raster-document-sheet-back"]
        else:
            assert value == "V1.4"


@exercises("pdf-versions-supported")
def pdf_version(trial, value):
    version = value.removeprefix("adobe-").replace("iso-32000-1_2008", "1.7")
    assert trial.print(pdf(force_version=version)).pages[0].ink_box


@exercises("document-password-supported")
def document_password(trial, value):
    secret = pdf(encryption=pikepdf.Encryption(user="x" * 32, owner="owner", R=4))
    # Revision 4 uses the first 32 octets.
    given = {"document_password": b"x" * value}
    assert trial.print(secret, given, allow=["ipp.password-in-clear"]).pages[0].ink_box
    secret = pdf(encryption=pikepdf.Encryption(user="Grüße", owner="owner", R=4))
    for encoding in ("utf-8", "latin-1"):
        given = {"document_password": "Grüße".encode(encoding)}
        assert trial.print(secret, given, allow=["ipp.password-in-clear"]).pages[0].ink_box


@exercises("color-supported")
def color(trial, value):
    document = trial.blank("srgb_8")
    sheet = trial.sheet(document, allow=[] if value else ["print.type-unsupported"])
    assert sheet.front.color_mode == ("color" if value else "monochrome")


@exercises("print-color-mode-supported")
def color_mode(trial, value):
    document = trial.blank("srgb_8" if value == "color" else "sgray_8")
    job = trial.print(document, print_color_mode=value)
    assert trial.device.side(job).mode == {"color": "RGB", "bi-level": "1"}.get(value, "L")


@exercises("sides-supported")
def sides(trial, value):
    fields = {"duplex": int(value != "one-sided"), "tumble": int("short" in value)}
    job = trial.print(trial.blank(pages=2, **fields), allow=["raster.transform"], sides=value)
    assert [sheet.sides for sheet in job.sheets] == [value] * (2 - fields["duplex"])


@exercises("copies-supported")
def copies(trial, value):
    for count in value:
        assert len(trial.print(copies=count).sheets) == count


@exercises("sheet-collate-supported")
def collate(trial, value):
    job = trial.print(trial.blank(pages=2), copies=2, sheet_collate=value)
    assert order(job) == {"collated": [1, 2, 1, 2], "uncollated": [1, 1, 2, 2]}[value]


@exercises("multiple-document-handling-supported", "multiple-document-jobs-supported")
def document_handling(trial, value):
    ticket = {"copies": 2, "multiple_document_handling": None if value is True else value}
    job_id = trial.client.do("Create-Job", job=ticket, ipp_attribute_fidelity=True).job_id
    for last in (False, True):
        trial.client.do("Send-Document", trial.blank(), job_id=job_id, last_document=last)
    job = trial.finish(job_id)
    assert order(job) == ([1, 1, 2, 2] if "uncollated" in str(value) else [1, 2, 1, 2])
    assert job.sheets[-1].set == (2 if "single" in str(value) else 4)


@exercises("page-ranges-supported")
def page_ranges(trial, value):
    assert order(trial.print(trial.blank(pages=3), page_ranges=Range(2, 3))) == [2, 3]


@exercises("page-delivery-supported")
def page_delivery(trial, value):
    job = trial.print(trial.blank(pages=2), page_delivery=value)
    assert order(job) == ([2, 1] if "reverse" in value else [1, 2])
    assert "face" not in value or job.sheets[0].face_up == value.endswith("up")


@exercises("output-bin-supported")
def output_bin(trial, value):
    sheet = trial.sheet(output_bin=value)
    tray = trial.values("printer-output-tray")[trial.values("output-bin-supported").index(value)]
    assert (sheet.output_bin, sheet.face_up) == (value, b"faceUp" in tray)


@exercises("feed-orientation-supported")
def feed_orientation(trial, value):
    turned = MediaSize("", trial.size.length, trial.size.width)
    document = trial.blank(size=turned if value == "long-edge-first" else None)
    assert trial.sheet(document, feed_orientation=value).feed_orientation == value


@exercises("orientation-requested-supported")
def orientation(trial, value):
    for document in [trial.blank(), *trial.rendered()]:
        job = trial.print(document, orientation_requested=ORIENTATIONS.get(value, 7), allow=MARGINS)
        assert job.sheets[0].front.orientation == value.replace("none", "portrait")
        if box := job.pages[0].ink_box:
            assert (box[2] - box[0] > box[3] - box[1]) == ("landscape" in value)


@exercises("print-scaling-supported")
def scaling(trial, value):
    assert trial.print(print_scaling=value).ticket.scaling == value
    for document in trial.rendered():
        made = trial.print(document, print_scaling=value, allow=MARGINS).pages[0]
        inked, is_photo = made.ink_box[2] - made.ink_box[0], document.startswith(b"\xff")
        if value == "fill":
            assert inked == made.header.width
        elif value == "fit" or (value == "auto" and is_photo):
            assert 5 * trial.dpi[0] < inked < made.header.width
        else:
            assert inked == trial.dpi[0]


@exercises("print-quality-supported")
def quality(trial, value):
    assert trial.sheet(print_quality=QUALITIES[value]).front.quality == value


@exercises("print-content-optimize-supported")
def content_optimize(trial, value):
    assert trial.sheet(print_content_optimize=value).front.content_optimize == value


@exercises("print-rendering-intent-supported")
def rendering_intent(trial, value):
    assert trial.sheet(print_rendering_intent=value).front.rendering_intent == value


@exercises("finishings-supported", "finishings-ready")
def finishings(trial, value):
    assert (trial.sheet(finishings=FINISHINGS[value]).finishings or ("none",)) == (value,)


@exercises("finishing-template-supported", "finishings-col-database", "finishings-col-ready")
def finishings_col(trial, value):
    members = value if isinstance(value, dict) else {"finishing-template": value}
    assert (trial.sheet(finishings_col=members).finishings or ("none",)) == (*members.values(),)


@exercises("requesting-user-uri-supported")
def user_uri(trial, value):
    assert trial.print(operation={"requesting_user_uri": "mailto:alice@example.com"}).findings == []


@exercises("job-hold-until-supported")
def hold(trial, value):
    job_id = trial.send(job_hold_until=value)
    if value != "no-hold":
        assert trial.device.job(job_id).state == "pending-held"
        trial.client.do("Release-Job", job_id=job_id)
    trial.finish(job_id)


@exercises("job-sheets-supported", "number-up-supported", "job-priority-supported")
def no_choice(trial, value):
    assert value in ("none", 1)
    job = trial.print(trial.blank(pages=2), job_sheets="none", number_up=1, job_priority=100)
    assert order(job) == [1, 2]


@exercises("media-supported", "media-ready")
def media(trial, value):
    size = parse_media_name(value)
    used = parse_media_name(trial.sheet(trial.blank(size=size), media=value).media)
    assert used.distance(size.width, size.length) <= 1


@exercises("media-col-database", "media-col-ready", "media-size-supported")
def media_col(trial, value):
    members = value if "media-size" in value else {"media-size": value}
    widths, lengths = map(ends, members["media-size"].values())
    for width, length in {*zip(widths, lengths, strict=True)}:
        asked = members | {"media-size": {"x-dimension": width, "y-dimension": length}}
        job = trial.print(trial.blank(size=MediaSize("", width, length)), media_col=asked)
        (sheet,) = job.sheets
        assert parse_media_name(sheet.media).distance(width, length) <= 1
        if "media-source" in members:
            loaded = [members[f"media-{what}"] for what in ("source", "type", "color")]
            assert [sheet.media_source, sheet.media_type, sheet.media_color] == loaded
            assert job.findings == []


@exercises(*(f"media-{edge}-margin-supported" for edge in EDGES))
def margin(trial, value):
    """Ink to the very edge is reported, unless the margins asked for are 0."""
    least, most = ({}, {})
    for name in (f"media-{edge}-margin" for edge in EDGES):
        least[name], most[name] = (f(trial.values(f"{name}-supported")) for f in (min, max))
    header, rows = page(1, "black_1", trial.size.name, trial.dpi)
    inked = pwg((header, b"\xff" * len(rows)))
    job = trial.print(inked, media_col=most if value else least, allow=MARGINS)
    assert [finding.code for finding in job.findings] == MARGINS * bool(value)
    assert not value or f"({value / 100:g} mm)" in job.findings[0].message


@exercises("media-source-supported")
def media_source(trial, value):
    used = value.replace("auto", trial.values("media-source-supported")[1])
    assert trial.sheet(media_col={"media-source": value}).media_source == used
    assert (
        trial.sheet(trial.blank(media_position=MEDIA_POSITIONS.index(value))).media_source == used
    )


@exercises("media-type-supported")
def media_type(trial, value):
    assert trial.sheet(media_col={"media-type": value}).media_type == value
    assert trial.sheet(trial.blank(media_type=value)).media_type == value


@exercises("media-color-supported")
def media_color(trial, value):
    assert trial.sheet(media_col={"media-color": value}).media_color == value
    assert trial.sheet(trial.blank(media_color=value)).media_color == value


@exercises("media-weight-metric-supported")
def media_weight(trial, value):
    for weight in value:
        assert trial.sheet(media_col={"media-weight-metric": weight}).media_weight == weight


@exercises("media-col-supported", "finishings-col-supported", "job-creation-attributes-supported")
def has_its_own_exercise(trial, value):
    given_above = ("media-size-name", "overrides", "ipp-attribute-fidelity", "job-name")
    assert value in given_above or f"{value}-supported" in trial.attributes


@exercises("overrides-supported")
def override(trial, value):
    """The last value that the printer offers, for the second page alone."""
    members = {"pages": Range(2, 2)}
    if value in ("pages", "document-number", "document-numbers"):
        members |= {value: Range(2, 2) if value == "pages" else Range(1, 1), "print-quality": 5}
        last = "high"
    elif value in ("media-col", "finishings-col"):
        last = members[value] = trial.values(f"{value}-ready")[-1]
    else:
        last = [one for one in trial.values(f"{value}-supported") if one != "none"] or ["none"]
        last = last[-1]
        enums = {"orientation-requested": ORIENTATIONS, "print-quality": QUALITIES}
        members[value] = (enums | {"finishings": FINISHINGS}).get(value, {last: last})[last]
    job = trial.device.wait_for_job(trial.send(trial.blank(pages=2), overrides=members))
    assert (job.state, order(job)) == ("completed", [1, 2])
    assert job.ticket.for_page(1, 1) == job.ticket
    assert job.ticket.for_page(1, 2) != job.ticket


@pytest.mark.parametrize("profile", PRINTERS)
def test_each_advertised_value_works(profile, caplog):
    caplog.set_level("ERROR", "inkless")
    with Device(profile) as device:
        trial = Trial(device)
        offers = [
            name
            for name in trial.attributes
            if name in EXERCISES
            or (name.endswith(("-supported", "-ready", "-database")) and not PROTOCOL.match(name))
        ]
        assert [name for name in offers if name not in EXERCISES] == []
        assert len(offers) > 40
        for name in offers:
            for value in trial.values(name):
                try:
                    EXERCISES[name](trial, value)
                except Exception as error:
                    error.add_note(f"while trying {name} = {value}")
                    raise
