from hypothesis import given
from hypothesis import strategies as st

from emulator.frontends.usb.raw_document import RawDocument
from firmware_sim.formats.raster.header import PageHeader
from tests.support.raster import noise, pwg


def document(pages=1, kind="srgb_8", **fields):
    header = PageHeader.of(kind, 37, 9, 72, **fields)
    return pwg(*[(header, noise(header, seed)) for seed in range(pages)])


def follow(stream, step):
    tracker, claimed = RawDocument(), 0
    for end in range(step, len(stream) + step, step):
        claimed += tracker.claim(stream[claimed:end])
    return tracker, claimed


@given(st.integers(1, 3), st.sampled_from(["black_1", "sgray_8", "cmyk_16"]), st.integers(1, 3000))
def test_a_document_ends_where_the_next_begins(pages, kind, step):
    first = document(pages, kind)
    tracker, claimed = follow(first + document(), step)
    assert (tracker.over, claimed) == (True, len(first))


def test_pixels_that_spell_the_sync_word_are_pixels():
    stream = pwg((PageHeader.of("sgray_8", 14, 1, 72, total_page_count=1), b"RaS2PwgRaster\0"))
    assert b"RaS2PwgRaster\0" in stream[4:]
    tracker, claimed = follow(stream, 10**6)
    assert (tracker.over, tracker.has_all_pages, claimed) == (False, True, len(stream))


def test_it_knows_what_is_still_to_come():
    def state(stream):
        tracker, _ = follow(stream, 500)
        return tracker.in_page, tracker.lacks_pages, tracker.has_all_pages

    assert state(document(2)[:-1]) == (True, True, False)
    assert state(document(2)) == (False, False, False)
    assert state(document(2, total_page_count=3)) == (False, True, False)
    assert state(document(2, total_page_count=1)) == (False, False, False)
    assert state(document(2, total_page_count=2)) == (False, False, True)


@given(st.binary(min_size=1, max_size=3000), st.booleans(), st.integers(1, 3000))
def test_other_bytes_do_not_swallow_the_next_document(junk, after_pages, step):
    first = document() * after_pages + b"\x1b%-12345X@PJL " + junk
    tracker, claimed = follow(first + document(), step)
    assert (tracker.over, claimed) == (True, len(first))
