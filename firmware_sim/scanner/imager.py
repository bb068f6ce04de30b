"""The way of a sheet's rows: from the sensor, through the one buffer, into image memory."""

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from firmware_sim import paper
from firmware_sim.chassis import Speed
from firmware_sim.formats.pdf.write import DocumentOptions, Flavour
from firmware_sim.profile.scanner import MIN_MEMORY_BYTES, OutputFormat
from firmware_sim.scanner import encoders, rules, survey
from firmware_sim.scanner.check import is_signed, password_of
from firmware_sim.scanner.layout import Layout, lay_out, output_format
from firmware_sim.scanner.outbox import ImageInfo, ScanFile
from firmware_sim.scanner.planes import Plane
from firmware_sim.scanner.report import ScannedImage, ScannedSheet
from firmware_sim.scanner.sensor import Sensor
from firmware_sim.scanner.settings import Channel, Merge, Side
from firmware_sim.scanner.tones import Tones
from firmware_sim.steps import Steps, Wait

if TYPE_CHECKING:
    from firmware_sim.scanner.scan import Scan

# The sensor hands over about this many samples at a time, which stay in the processor's cache.
_SENSED_SAMPLES = 2**18
_LETTER_IN = 11
_FULL_SPEED_DPI = 300
_PACE_S = 0.05


class Imager:
    """Scans the sheets of one job."""

    def __init__(self, scan: "Scan", page_xmp: Callable[[ImageInfo], bytes] | None) -> None:
        self._scan = scan
        self._chassis = scan.chassis
        self._profile = scan.profile
        self._settings = scan.settings
        self._report = scan.job.report
        self._output = output_format(self._profile, self._settings)
        self._page_xmp = page_xmp
        self._sensor = Sensor(self._chassis, self._profile.sensor)
        self._buffer = np.empty(0, np.uint8)
        self._encoded: deque[bytes] = deque()
        self._encoder: encoders.Encoder | None = None
        self._file: ScanFile | None = None
        self._pages = 0
        self._due_s = 0.0

    def sheet(self, sheet: paper.Sheet, number: int) -> Steps[None]:
        width_mm, height_mm = sheet.front.width_um / 1000, sheet.front.height_um / 1000
        record = ScannedSheet(number=number, width_mm=width_mm, height_mm=height_mm)
        self._report.sheets.append(record)
        sides = Side if self._settings.merge is Merge.OFF else [Side.FRONT]
        for channel in (c for side in sides for c in self._settings.channels if c.side is side):
            layout = self._lay_out(sheet, channel)
            yield None
            if layout.settings.discard_blank and survey.is_blank(layout.faces, layout.settings.dpi):
                record.discarded += (channel.side,)
                continue
            if any(face.cropped for face in layout.faces):
                self._scan.job.note(
                    rules.SHEET_CROPPED(
                        f"a sheet of {width_mm:.0f} x {height_mm:.0f} mm was cut to"
                        f" {layout.width_px} x {layout.height_px} pixels",
                        page=number,
                    )
                )
            yield from self._image(layout, channel.side, record)
        self._scan.job.changed()

    def end_file(self) -> Steps[None]:
        """Nothing happens unless a file stands between two pages."""
        if self._encoder and self._file:
            encoder, self._encoder, self._file = self._encoder, None, None
            encoder.close()
            yield from self._flush()
            self._scan.outbox.end()

    def _lay_out(self, sheet: paper.Sheet, channel: Channel) -> Layout:
        first = channel.choices[0]
        layout = lay_out(self._profile, self._settings, first, sheet, channel.side)
        if len(channel.choices) == 1:
            return layout
        chosen = survey.choose(channel.choices, layout.faces, first.dpi)
        return lay_out(self._profile, self._settings, chosen, sheet, channel.side)

    def _image(self, layout: Layout, side: Side, record: ScannedSheet) -> Steps[None]:
        # A held page takes its room, though its pixels are read from the original as needed.
        if layout.held_bytes:
            yield from self._scan.wait_for_room(layout.held_bytes)
        number = self._scan.image_count + 1
        tops = range(0, layout.height_px, layout.part_height_px)
        tones = Tones(layout)
        with (
            self._scan.outbox.holding(layout.held_bytes),
            self._sensor.read(layout, record.number) as plane,
        ):
            for part, top in enumerate(tops, 1):
                info = ImageInfo(
                    number=number,
                    part=part,
                    last_part=part == len(tops),
                    sheet=record.number,
                    side=side,
                    merged=layout.merge is not Merge.OFF,
                    width_px=layout.width_px,
                    height_px=min(layout.part_height_px, layout.height_px - top),
                    x_px=layout.faces[0].left,
                    y_px=layout.faces[0].top + top,
                    rotation=layout.rotation,
                    settings=layout.settings,
                )
                yield from self._page(layout, info, plane.crop(0, top, 0, 0), tones)
                record.images.append(self._describe(layout, info))
                self._scan.image_count += info.last_part
                if not (self._settings.one_file and self._output.has_pages):
                    yield from self.end_file()

    def _page(self, layout: Layout, info: ImageInfo, plane: Plane, tones: Tones) -> Steps[None]:
        encoder = self._encoder or self._new_encoder()
        encoder.begin(layout, info.height_px)
        if self._file:
            self._file.image = info
        else:
            password = password_of(self._profile, self._settings) if self._output.is_pdf else None
            self._file = self._scan.outbox.begin(info, self._output, password)
            self._pages = 0
        # Should the page break off, there is no way to end the file.
        self._encoder = None
        for top in range(0, info.height_px, layout.strip_height_px):
            height = min(layout.strip_height_px, info.height_px - top)
            strip = yield from self._fill(layout, plane, tones, top, height)
            encoder.strip(strip)
            self._scan.buffer.give(len(strip))
            yield from self._flush()
        encoder.end(self._page_xmp(info) if self._page_xmp else None)
        self._encoder = encoder
        self._pages += 1
        yield from self._flush()

    def _fill(
        self, layout: Layout, plane: Plane, tones: Tones, top: int, height: int
    ) -> Steps[memoryview]:
        """Let rows into the buffer, in scan order."""
        size = height * layout.row_bytes
        if len(self._buffer) < size:
            # Only what is used is allocated, since a profile may name any size.
            self._buffer = np.empty(size, np.uint8)
        rows = self._buffer[:size].reshape(height, layout.row_bytes)
        step = max(1, _SENSED_SAMPLES // (layout.width_px * layout.pixel_format.components))
        row_s = self._row_seconds(layout.settings.dpi)
        if row_s:
            step = min(step, max(1, int(_PACE_S / row_s)))
        for y in range(0, height, step):
            count = min(step, height - y)
            self._scan.buffer.take(count * layout.row_bytes)
            tones.store(plane.band(0, top + y, layout.width_px, count), rows[y : y + count])
            yield self._pace(count * row_s) if row_s else None
        self._report.memory.peak = self._scan.buffer.peak
        return self._buffer[:size].data

    def _flush(self) -> Steps[None]:
        """Move what the encoder has made into image memory, as fast as the client makes room."""
        if len(self._encoded) > 1 and sum(map(len, self._encoded)) < 64 * MIN_MEMORY_BYTES:
            # Many small pieces would each cost a write and wake the client.
            joined = b"".join(self._encoded)
            self._encoded.clear()
            self._encoded.append(joined)
        while self._encoded:
            data = memoryview(self._encoded.popleft())
            while data:
                yield from self._scan.wait_for_room(1)
                room = self._scan.outbox.memory.free
                self._scan.outbox.write(data[:room])
                data = data[room:]

    def _row_seconds(self, dpi: int) -> float:
        if self._chassis.speed is not Speed.REAL:
            return 0.0
        return 60 / self._profile.sheets_per_minute / (_LETTER_IN * min(dpi, _FULL_SPEED_DPI))

    def _pace(self, seconds: float) -> Wait:
        """Time spent on the pixels counts, but a stall is not made up for."""
        now_s = self._chassis.clock.monotonic()
        self._due_s = max(self._due_s, now_s - _PACE_S) + seconds
        return Wait("the paper is moving", seconds=max(0.0, self._due_s - now_s))

    def _new_encoder(self) -> encoders.Encoder:
        write = self._encoded.append
        if self._output is OutputFormat.JPEG:
            return encoders.JpegFileEncoder(write)
        if self._output is OutputFormat.PNG:
            return encoders.PngEncoder(write)
        if self._output is OutputFormat.TIFF:
            return encoders.TiffEncoder(write)
        if self._output is OutputFormat.PWG:
            settings = self._settings
            return encoders.PwgEncoder(write, duplex=settings.alternates, tumble=settings.tumble)
        signed = is_signed(self._profile, self._settings)
        name = f"{self._chassis.uuid}/{self._report.id}/{self._scan.file_count}"
        options = DocumentOptions(
            created=self._chassis.clock.now(),
            creator=self._chassis.profile.device.make_and_model,
            flavour=Flavour(self._output),
            password=password_of(self._profile, self._settings),
            signatures=self._scan.signing.signatures() if signed else (),
            file_id=self._chassis.random(f"file-id/{name}").randbytes(16),
            calibrated=self._profile.color == "calibrated",
        )
        return encoders.PdfEncoder(write, options, single_strip=self._profile.strips == "single")

    def _describe(self, layout: Layout, info: ImageInfo) -> ScannedImage:
        in_strips = self._output.is_pdf and self._profile.strips == "buffer"
        return ScannedImage(
            side=info.side,
            number=info.number,
            part=info.part,
            document=self._scan.file_count,
            page=self._pages,
            width_px=info.width_px,
            height_px=info.height_px,
            dpi=info.settings.dpi,
            pixel_format=layout.pixel_format,
            compression=layout.compression,
            rotation=info.rotation,
            strips=-(-info.height_px // layout.strip_height_px) if in_strips else 1,
            strip_height_px=layout.strip_height_px,
        )
