"""Each defect that a scan client can cause is planted, and must be named in plain words."""

import pytest
from PIL import Image, ImageOps

from firmware_sim.errors import InklessError
from firmware_sim.testpage import Size, assert_test_pages, inspect
from tests.support.marks import drawn, erased, moved, saved, skewed

T = Image.Transpose
SMALL = Size(60, 80)


def said(files, **options):
    return [(finding.code, finding.message) for finding in inspect(files, **options).findings]


def channels(image, order):
    return Image.merge("RGB", [image.getchannel(name) for name in order])


def pile(numbers, count, two_sided=False):
    return [saved(drawn(n, count, 150, SMALL, two_sided), dpi=150) for n in numbers]


DEFECTS = [
    (lambda i: i.transpose(T.ROTATE_180), "testpage.upside-down", "is upside down"),
    (ImageOps.mirror, "testpage.mirrored", "is mirrored left to right"),
    (ImageOps.flip, "testpage.mirrored", "is mirrored top to bottom"),
    (lambda i: i.transpose(T.TRANSPOSE), "testpage.mirrored", "is mirrored and on its side"),
    (lambda i: i.transpose(T.ROTATE_270), "testpage.sideways", "lies sideways, turned clockwise"),
    (
        lambda i: i.transpose(T.ROTATE_90),
        "testpage.sideways",
        "lies sideways, turned anticlockwise",
    ),
    (lambda i: moved(i, 0.96), "testpage.scaled", "is scaled to 96%"),
    (lambda i: moved(i, 1.03), "testpage.scaled", "is scaled to 103%"),
    (lambda i: moved(i, right_px=12), "testpage.shifted", "is shifted by 3 mm to the right"),
    (
        lambda i: moved(i, right_px=-20, down_px=-12),
        "testpage.shifted",
        "is shifted by 5 mm to the left and 3 mm up",
    ),
    (lambda i: i.crop((0, 0, 827, 1157)), "testpage.clipped", "is clipped by 3 mm at the bottom"),
    (lambda i: erased(i, (0, 0, 12, 1169)), "testpage.clipped", "is clipped by 3 mm at the left"),
    (
        lambda i: erased(i, (0, 900, 827, 1169)),
        "testpage.clipped",
        "is clipped by 68.5 mm at the bottom",
    ),
    (
        lambda i: i.crop((0, 0, 400, 500)),
        "testpage.clipped",
        "is clipped so far that only one of its four corner marks is left",
    ),
    (
        lambda i: i.crop((0, 0, 850, 1400)),
        "testpage.padded",
        "is padded by 58.5 mm at the bottom and 6 mm at the right",
    ),
    (
        lambda i: i.convert("L"),
        "testpage.colour-lost",
        "has lost its colour: the colour patches are gray",
    ),
    (
        lambda i: i.convert("L").convert("RGB"),
        "testpage.colour-lost",
        "has lost its colour: the colour patches are gray",
    ),
    (lambda i: channels(i, "BGR"), "testpage.colour-wrong", "has red and blue swapped"),
    (lambda i: channels(i, "GBR"), "testpage.colour-wrong", "has the wrong colours"),
    (ImageOps.invert, "testpage.inverted", "has its tones inverted: white on black"),
]


@pytest.mark.parametrize(("harm", "code", "words"), DEFECTS, ids=[d[2] for d in DEFECTS])
def test_a_defect_is_named_and_nothing_else(harm, code, words):
    file = saved(harm(drawn()))
    assert said(file) == [(code, f"page 1 {words}")]
    assert said(file, allow=[code]) == []


def test_several_defects_of_one_page_are_all_named():
    image = ImageOps.invert(moved(drawn(), 0.9).transpose(T.ROTATE_180))
    assert [code for code, _ in said(saved(image))] == [
        "testpage.upside-down",
        "testpage.inverted",
        "testpage.scaled",
    ]


@pytest.mark.parametrize(
    "harm",
    [
        lambda i: i,
        lambda i: moved(i, right_px=2, down_px=-2),
        lambda i: i.crop((0, 0, 824, 1168)),  # whole octets a row
        lambda i: skewed(i, 1.5),
        lambda i: i.point(lambda tone: 40 + tone * 0.7),
    ],
)
def test_what_any_real_scanner_does_is_no_finding(harm):
    assert said(saved(harm(drawn()), "JPEG"), dpi=100, colour=True) == []


def test_wrong_dpi_in_the_file_or_against_what_was_asked():
    assert said(saved(drawn(), dpi=200)) == [
        (
            "testpage.wrong-dpi",
            "page 1 has the wrong dpi: the file says 200 dpi, but the marks measure 100 dpi, "
            "so it comes out scaled to 50%",
        )
    ]
    asked = (
        "testpage.wrong-dpi",
        "page 1 has the wrong dpi: the marks measure 100 dpi, not 300 dpi",
    )
    assert said(saved(drawn()), dpi=300) == [asked]
    assert said(saved(drawn(), "PPM", None), dpi=300) == [asked]
    assert said(saved(drawn(), "PPM", None), dpi=100) == []
    ((_, message),) = said(saved(drawn().resize((827, 2338))))
    assert "measure 100 x 200 dpi, so it comes out scaled to 100% across and 200% down" in message


def test_gray_matters_as_much_as_the_caller_says():
    gray = saved(drawn().convert("L"))
    severities = [
        [f.severity for f in inspect(gray, colour=c).findings] for c in (None, True, False)
    ]
    assert severities == [["note"], ["error"], []]


@pytest.mark.parametrize(
    ("numbers", "options", "code", "message"),
    [
        ([1, 2, 4, 5], {}, "testpage.missing", "page 3 of 5 is missing"),
        ([5], {}, "testpage.missing", "pages 1 to 4 of 5 are missing"),
        ([2, 3, 4], {}, "testpage.missing", "pages 1, 5 of 5 are missing"),
        (
            [1, 2, 2, 3, 4, 5],
            {},
            "testpage.repeated",
            "page 2 is repeated: the order is 1, 2, 2 to 5",
        ),
        ([1, 3, 2, 4, 5], {}, "testpage.out-of-order", "the pages are out of order: 1, 3, 2, 4, 5"),
        ([2, 3], {"pages": [2]}, "testpage.unexpected", "page 3 is there, but not asked for"),
    ],
)
def test_the_sequence_is_judged(numbers, options, code, message):
    assert said(pile(numbers, 5), **options) == [(code, message)]


def test_backs_are_expected_if_asked_for_or_if_any_is_there():
    fronts, all_four = pile([1, 3], 4, True), pile([1, 2, 3, 4], 4, True)
    assert said(fronts) == said(all_four) == said(fronts, duplex=False) == []
    assert said(fronts, duplex=True) == [("testpage.missing", "pages 2, 4 of 4 are missing")]
    assert said(all_four[:3]) == [("testpage.missing", "page 4 of 4 is missing")]
    assert [code for code, _ in said(all_four, duplex=False)] == ["testpage.unexpected"]


def test_a_turned_back_is_named_by_its_sheet():
    front, back = (drawn(n, 2, 150, SMALL, True) for n in (1, 2))
    file = saved(front, "TIFF", 150, save_all=True, append_images=[back.rotate(180)])
    (finding,) = inspect(file).findings
    assert (finding.page, finding.message) == (2, "page 2 (the back of sheet 1) is upside down")


def test_a_picture_without_marks_or_no_picture_is_an_error():
    blank = saved(Image.new("L", (80, 90), 255))
    assert said(blank) == [("testpage.no-marks", "picture 1, in file 1, has no test page marks")]
    assert [code for code, _ in said([])] == ["testpage.no-marks"]


def test_the_assertion_returns_what_it_read_or_says_what_is_wrong(tmp_path):
    paths = [tmp_path / f"{n}.png" for n in (1, 2)]
    for path, data in zip(paths, pile([1, 2], 2), strict=True):
        path.write_bytes(data)
    assert assert_test_pages([paths[0], str(paths[1])], dpi=150, colour=True).pages == [1, 2]
    with pytest.raises(AssertionError, match="page 1 of 2 is missing"):
        assert_test_pages(paths[1])
    with pytest.raises(InklessError, match="padded"):
        assert_test_pages(paths, allow=["paded"])
    with pytest.raises(InklessError, match=r"3\.png: No such file"):
        assert_test_pages(tmp_path / "3.png")
