"""Printing through the private cupsd, and a document whose every pixel is known beforehand."""

import re
import time
from pathlib import Path

import numpy as np
import pikepdf

from tests.support.outside import package_version, run

LETTER_PT = (612, 792)
# Renderers differ in whether a pixel that an edge only touches is painted.
_EDGE_PX = 2
_TONE = 12


def eventually(look, seconds=60):
    deadline = time.monotonic() + seconds
    while not (seen := look()):
        assert time.monotonic() < deadline, log()
        time.sleep(0.05)
    return seen


def log():
    return Path("/var/log/cups/error_log").read_text(errors="replace")[-6000:]


def overlooks_pwg_raster():
    """Whether CUPS's own PPD generator refuses any printer without Apple Raster or PDF."""
    numbers = re.match(r"(\d+)\.(\d+)\.(\d+)", package_version("cups")).groups()
    return (2, 4, 8) <= tuple(map(int, numbers)) < (2, 4, 12)


def add_queue(name, uri):
    command = "lpadmin", "-p", name, "-E", "-v", uri, "-m"
    if run(*command, "everywhere", check=not overlooks_pwg_raster()).returncode:
        run(*command, f"driverless:{uri}")
    wait_for_queue(name)


def wait_for_queue(name):
    """lpadmin returns before the PPD exists, and the scheduler loads it later still."""
    eventually(lambda: "PageSize" in run("lpoptions", "-p", name, "-l", check=False).stdout)
    eventually(lambda: re.search("Everywhere|driverless", run("lpoptions", "-p", name).stdout))


def lp(device, queue, path, *options, flags=()):
    """Returns the device's report, once CUPS too has seen the job complete."""
    before = [job["id"] for job in device.api("GET", "/jobs?last=1")["jobs"]]
    arguments = [word for option in options for word in ("-o", option)]
    said = run("lp", "-d", queue, *flags, *arguments, path).stdout
    request = re.search(r"request id is (\S+)", said)[1]
    eventually(lambda: f"{request} " not in run("lpstat", "-o").stdout)
    history = run("lpstat", "-l", "-W", "completed", "-o").stdout
    alerts = re.search(rf"{request} .*?Alerts: ([^\n]*)", history, re.S)[1]
    assert alerts in ("job-completed-successfully", "processing-to-stop-point"), log()
    jobs = device.api("GET", f"/jobs?wait=30&after={max(before, default=0)}")["jobs"]
    assert len(jobs) == 1, log()
    return jobs[0]


def shapes(number):
    """Left, top, width and height in points, and the colour. It fits a 4x6 inch page.

    No turn or mirror maps it to itself, and page `number` has that many bars.
    """
    yield (36, 36, 144, 24), (0, 0, 0)
    yield (36, 60, 24, 156), (0, 0, 0)
    for bar in range(number):
        yield (84 + 24 * bar, 84, 12, 60), (0, 0, 0)
    for index, colour in enumerate([(255, 0, 0), (0, 255, 0), (0, 0, 255), (128, 128, 128)]):
        yield (84 + 42 * index, 168, 36, 48), colour


def write_pdf(path, pages, size_pt=LETTER_PT):
    document = pikepdf.new()
    for number in range(1, pages + 1):
        content = "".join(
            f"{r / 255:.4f} {g / 255:.4f} {b / 255:.4f} rg "
            f"{left} {size_pt[1] - top - height} {width} {height} re f\n"
            for (left, top, width, height), (r, g, b) in shapes(number)
        )
        document.add_blank_page(page_size=size_pt).Contents = document.make_stream(content.encode())
    document.save(path)
    return path


def wrong_pixels(image, number, size_pt=LETTER_PT):
    """How many pixels are not those of page `number`, edges aside. Page 0 is blank.

    A gray image is not judged where the page has colour, since drivers weigh colours as they like.
    """
    x_scale, y_scale = (round(dpi) / 72 for dpi in image.info["dpi"])
    assert abs(image.width - size_pt[0] * x_scale) <= 1, image.size
    assert abs(image.height - size_pt[1] * y_scale) <= 1, image.size
    is_colour = image.mode == "RGB"
    if image.mode.startswith("I;16"):
        shown = (np.asarray(image) >> 8).astype(np.uint8)
    else:
        shown = np.array(image if is_colour else image.convert("L"))
    wrong = 0
    for (left, top, width, height), colour in shapes(number) if number else ():
        x0, x1 = round(left * x_scale), round((left + width) * x_scale)
        y0, y1 = round(top * y_scale), round((top + height) * y_scale)
        inside = shown[y0 + _EDGE_PX : y1 - _EDGE_PX, x0 + _EDGE_PX : x1 - _EDGE_PX].astype(int)
        if is_colour:
            wrong += np.count_nonzero((abs(inside - colour) > _TONE).any(axis=2))
        elif colour == (0, 0, 0):
            wrong += np.count_nonzero(inside > _TONE)
    for (left, top, width, height), _ in shapes(number) if number else ():
        rows = slice(round(top * y_scale) - _EDGE_PX, round((top + height) * y_scale) + _EDGE_PX)
        columns = slice(
            round(left * x_scale) - _EDGE_PX, round((left + width) * x_scale) + _EDGE_PX
        )
        shown[rows, columns] = 255
    return wrong + np.count_nonzero(shown != 255) // (3 if is_colour else 1)
