"""Assertions whose failure shows the findings, or where two images differ."""

import io
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from firmware_sim.findings import Finding, Severity
from firmware_sim.job import JobState, Report

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from PIL.Image import Image

Picture: TypeAlias = "Image | str | os.PathLike[str] | bytes"

_GRAVEST_FIRST = [Severity.ERROR, Severity.WARNING, Severity.NOTE]
_BAND_ROWS = 512


def assert_clean(job: Report, *, severity: str = "error", allow: Iterable[str] = ()) -> None:
    """The job completed, with no finding of `severity` or graver but for the codes in `allow`."""
    __tracebackhide__ = True
    allowed = {allow} if isinstance(allow, str) else set(allow)
    grave = _GRAVEST_FIRST[: _GRAVEST_FIRST.index(Severity(severity)) + 1]
    if job.state is not JobState.COMPLETED:
        why = job.state_message or ", ".join(job.state_reasons)
        raise AssertionError(f"job {job.id} is {job.state} ({why}){_listed(job.findings)}")
    if found := [f for f in job.findings if f.severity in grave and f.code not in allowed]:
        raise AssertionError(f"job {job.id} has findings:{_listed(found)}")


def assert_finding(job: Report | Iterable[Finding], code: str) -> Finding:
    """The job, or the list, has a finding with this code. Returns the first."""
    __tracebackhide__ = True
    findings = job.findings if isinstance(job, Report) else list(job)
    for finding in findings:
        if finding.code == code:
            return finding
    raise AssertionError(f"no finding {code}; there are{_listed(findings) or ' none'}")


def assert_same_image(
    actual: "Picture | None",
    expected: Picture,
    *,
    tolerance: int = 0,
    fraction: float = 0.0,
    difference: str | os.PathLike[str] | None = None,
) -> None:
    """At most `fraction` of the pixels differ by more than `tolerance` levels of 255.

    Modes may differ: gray equals the same gray in RGB. On failure the differing pixels are drawn
    in red into the PNG file `difference`, by default a temporary one that the message names.
    """
    __tracebackhide__ = True
    if actual is None:
        raise AssertionError("there is no such side")
    got, wanted = _levels(actual), _levels(expected)
    if got.shape[:2] != wanted.shape[:2]:
        raise AssertionError(f"the image has {_size(got)} pixels, not {_size(wanted)}")
    wrong = _wrong(got, wanted, tolerance)
    count, allowed = int(wrong.sum()), fraction * wrong.size
    if count <= allowed:
        return
    turned = {
        "upside down": got[::-1, ::-1],
        "mirrored left to right": got[:, ::-1],
        "mirrored top to bottom": got[::-1],
        "inverted": ~got,
    }
    hints = (
        how for how, view in turned.items() if _wrong(view, wanted, tolerance).sum() <= allowed
    )
    hint = next((f" The image is {how}." for how in hints), "")
    row, column = divmod(int(wrong.argmax()), wrong.shape[1])
    raise AssertionError(
        f"{count} of {wrong.size} pixels differ, the first at x={column}, y={row}.{hint}"
        f" They are red in {_draw(wanted, wrong, difference)}"
    )


def _listed(findings: Iterable[Finding]) -> str:
    return "".join(f"\n  {finding}" for finding in findings)


def _size(levels: "NDArray[np.uint16]") -> str:
    return f"{levels.shape[1]}x{levels.shape[0]}"


def _levels(picture: Picture) -> "NDArray[np.uint16]":
    """Rows, columns and one or three channels, at 16 bits. What is transparent is white paper."""
    import numpy as np
    from PIL import Image

    if not isinstance(picture, Image.Image):
        with Image.open(io.BytesIO(picture) if isinstance(picture, bytes) else picture) as opened:
            return _levels(opened)
    if picture.mode.startswith("I"):
        return np.asarray(picture).astype(np.uint16)[..., None]
    if picture.has_transparency_data:
        paper = Image.new("RGBA", picture.size, "white")
        picture = Image.alpha_composite(paper, picture.convert("RGBA"))
    gray = picture.mode in ("1", "L")
    levels = np.atleast_3d(np.asarray(picture.convert("L" if gray else "RGB"))).astype(np.uint16)
    levels *= 257
    return levels


def _wrong(
    got: "NDArray[np.uint16]", wanted: "NDArray[np.uint16]", tolerance: int
) -> "NDArray[np.bool_]":
    import numpy as np

    wrong = np.empty(got.shape[:2], np.bool_)
    for top in range(0, len(got), _BAND_ROWS):
        band = slice(top, top + _BAND_ROWS)
        apart = np.abs(got[band].astype(np.int32) - wanted[band])
        wrong[band] = (apart > tolerance * 257).any(axis=2)
    return wrong


def _draw(
    wanted: "NDArray[np.uint16]", wrong: "NDArray[np.bool_]", path: str | os.PathLike[str] | None
) -> Path:
    """The expected image, faded, under the wrong pixels."""
    import numpy as np
    from PIL import Image

    faded = (192 + (wanted.min(axis=2) >> 10)).astype(np.uint8)
    pixels = np.repeat(faded[..., None], 3, axis=2)
    pixels[wrong] = (255, 0, 0)
    if path is None:
        descriptor, path = tempfile.mkstemp(".png", "inkless-difference-")
        os.close(descriptor)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path, "PNG", compress_level=1)
    return Path(path)
