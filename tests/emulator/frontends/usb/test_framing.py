import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator.frontends.usb.framing import Framer, FramingError
from tests.support.caps import limit

POST = b"POST / HTTP/1.1\r\n"
CHUNKED = POST + b"Transfer-Encoding: Chunked\r\n\r\n"


def frame(data, step=10**9, reply_to=None):
    """(the message's bytes, its content, what is left over), or None if it has no end yet."""
    framer, buffer, pieces = Framer(reply_to), bytearray(), []
    for at in range(0, len(data), step):
        buffer += data[at : at + step]
        while piece := framer.take(buffer):
            pieces.append(piece)
    content = b"".join(piece.raw for piece in pieces if piece.is_content)
    return (b"".join(piece.raw for piece in pieces), content, buffer) if framer.done else None


@given(st.lists(st.binary(min_size=1), max_size=5), st.booleans(), st.binary(), st.integers(1, 40))
def test_a_request_ends_where_it_says_however_it_is_cut(chunks, chunked, rest, step):
    body = b"".join(chunks)
    if chunked:
        coded = b"".join(b"%X ;x=y\r\n%s\r\n" % (len(chunk), chunk) for chunk in chunks)
        message = CHUNKED + coded + b"0\r\nTrailer: 1\r\n\r\n"
    else:
        message = POST + b"content-length: %d\r\n\r\n" % len(body) + body
    assert frame(b"\r\n" + message + rest, step) == (message, body, rest)
    assert frame(message[:-1], step) is None


@pytest.mark.parametrize(
    ("method", "reply"),
    [
        ("HEAD", b"HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n"),
        ("GET", b"HTTP/1.1 204\r\n\r\n"),
        ("GET", b"HTTP/1.1 304 Not Modified\nContent-Length: 5\n\n"),
        ("POST", b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\nx"),
    ],
)
def test_where_replies_end(method, reply):
    message, _, rest = frame(reply + b"next", reply_to=method)
    assert (message, rest) == (reply, b"next")


@limit("usb-framing")
@pytest.mark.parametrize(
    ("data", "problem"),
    [
        (b"RaS2PwgRaster\0", "no HTTP request line"),
        (b"hello\n", "no HTTP request line"),
        (POST + b"A: b\r\n" * 11000, "over 65536 bytes"),
        (POST + b"Content-Length: -1\r\n\r\n", "not one number"),
        (POST + b"Content-Length: 1\r\nContent-Length: 2\r\n\r\n", "not one number"),
        (POST + b"Transfer-Encoding: gzip\r\n\r\n", "does not end in chunked"),
        (CHUNKED + b"zz\r\n", "no chunk size"),
        (CHUNKED + b"1\r\nab\r\n", "longer than its size"),
        (CHUNKED + b"1" * 9000, "over 8192 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_has_no_definite_end_is_refused(data, problem):
    with pytest.raises(FramingError, match=problem):
        frame(data)


@given(st.sampled_from([b"", POST, CHUNKED]), st.binary(), st.integers(1, 9))
def test_no_byte_is_lost_or_invented(start, noise, step):
    with contextlib.suppress(FramingError):
        if framed := frame(start + noise, step):
            assert framed[0] + framed[2] == (start + noise).lstrip(b"\r\n")
