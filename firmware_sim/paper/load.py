"""From a file to its sides. The kind of file is told by its content, never by its name."""

import os
from pathlib import Path

from firmware_sim.paper.model import PaperError, Side

_IMAGE_SIGNATURES = {
    "PNG": (b"\x89PNG\r\n\x1a\n",),
    "JPEG": (b"\xff\xd8\xff",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
}


def load(
    source: bytes | os.PathLike[str], *, name: str = "", password: str | None = None
) -> list[Side]:
    """The pages of a PNG, JPEG, TIFF, PNM, PDF or PDF/raster file; at least one.

    `source` is the file's bytes or its path; the file is not needed afterwards. `name` is for
    messages. Slow, so keep it off the event loop. Raises `PaperError`.
    """
    if isinstance(source, os.PathLike):
        name = name or os.fspath(source)
        try:
            data = Path(source).read_bytes()
        except OSError as error:
            raise PaperError(f"{name}: {error.strerror}") from None
    else:
        data, name = bytes(source), name or "the paper"
    for kind, signatures in _IMAGE_SIGNATURES.items():
        if data.startswith(signatures):
            from firmware_sim.paper.images import load_images

            return load_images(data, kind, name)
    if data.startswith((b"P4", b"P5", b"P6")):
        from firmware_sim.paper.pnm import load_pnm

        return load_pnm(data, name)
    if b"%PDF-" in data[:1024]:
        from firmware_sim.paper.pdf import load_pdf

        return load_pdf(data, name, password)
    if not data:
        raise PaperError(f"{name}: the file is empty")
    raise PaperError(f"{name}: not a PNG, JPEG, TIFF, binary PNM or PDF file")
