"""An image's metadata, for the wire and for the page's XMP."""

import base64

from emulator.twain.jsontext import JsonObject, dump
from emulator.twain.task.draft import Names
from firmware_sim.profile.scanner import Source
from firmware_sim.scanner.outbox import ImageInfo
from firmware_sim.scanner.settings import Side

_NAMESPACE = "http://www.twaindirect.org/twaindirect"
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"


def metadata(image: ImageInfo, source: Source, *, last_block: bool = True) -> JsonObject:
    """As on the reference scanner, `image` comes with a file's last block alone."""
    names = image.settings.label
    assert isinstance(names, Names)
    side = "feederFront" if image.side is Side.FRONT else "feederRear"
    ending = "lastPartInFile" if image.last_part else "lastPartInFileMorePartsPending"
    result: JsonObject = {
        "address": {
            "imageNumber": image.number,
            "imagePart": image.part,
            "moreParts": ending if last_block else "morePartsPending",
            "sheetNumber": image.sheet,
            "source": "flatbed" if source is Source.PLATEN else side,
            "streamName": names.stream,
            "sourceName": names.source,
            "pixelFormatName": names.pixel_format,
        }
    }
    if last_block:
        result["image"] = {
            "compression": image.settings.compression.value,
            "pixelFormat": image.settings.pixel_format.value,
            "pixelHeight": image.height_px,
            "pixelOffsetX": image.x_px,
            "pixelOffsetY": image.y_px,
            "pixelWidth": image.width_px,
            "resolution": image.settings.dpi,
        } | ({"imageMerged": "merged"} if image.merged else {})
    return result | {"status": {"success": True}}


def page_xmp(image: ImageInfo, source: Source, *, reference: bool) -> bytes:
    """It holds the very text of the last block's metadata."""
    encoded = base64.b64encode(dump({"metadata": metadata(image, source)})).decode()
    if not reference:
        from firmware_sim.formats.pdf.write import custom_packet

        return custom_packet("twaindirect", _NAMESPACE, {"metadata": encoded})
    # The Working Group's client compares this with its own as text, although XMP has `x:xmpmeta`
    # for `x:xmpdata`, and a byte-order mark for the question mark.
    return (
        '<?xpacket begin="?" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpdata xmlns:x="adobe:ns:meta/">'
        f'<rdf:RDF xmlns:rdf="{_RDF}" xmlns:twaindirect="{_NAMESPACE}">'
        f'<rdf:Description rdf:about="{_NAMESPACE}#metadata">'
        f"<twaindirect:metadata>{encoded}</twaindirect:metadata>"
        '</rdf:Description></rdf:RDF></x:xmpdata><?xpacket end="w"?>'
    ).encode()
