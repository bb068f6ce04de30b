"""Make docs/panel.png: `python -m tests.manual.screenshot`."""

import io
from pathlib import Path

from PIL import Image

from emulator.testing import Device
from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.formats.raster.sides import Sides
from firmware_sim.testpage import Edges, Page
from firmware_sim.testpage.raster import Raster
from tests.support import ipp
from tests.support.browser import chromium, settled, tab
from tests.support.wire import scan

TARGET = Path(__file__).parents[2] / "docs/panel.png"


def main():
    raster = Raster((300, 300), PixelFormat.RGB24, Edges(4.3, 4.3, 4.3, 4.3))
    # Its backs are not turned, as this printer wants them to be.
    document = b"".join(raster.pwg([Page(n, 2, two_sided=True) for n in (1, 2)], Sides.LONG_EDGE))
    with Device() as device, chromium() as browser:
        device.wait_for_job(device.print_test_page())
        scan(device, source="Feeder")
        client = ipp.Client(device.addresses.ipp, user="ci")
        asked = {"job_name": "Duplex report", "job": {"sides": str(Sides.LONG_EDGE)}}
        device.wait_for_job(client.do("Print-Job", document, **asked).job_id)
        with tab(browser, viewport={"width": 1320, "height": 850}) as page:
            page.goto(device.url)
            settled(page)
            picture = Image.open(io.BytesIO(page.screenshot()))
    picture.save(TARGET, optimize=True)


if __name__ == "__main__":
    main()
