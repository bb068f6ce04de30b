"""Test pages that read themselves. Importing this loads no imaging library.

from firmware_sim.testpage import assert_test_pages

assert_test_pages(["scan-1.png", "scan-2.png"], dpi=300, duplex=True)
"""

from firmware_sim.testpage.page import A4, LETTER, Page, Size
from firmware_sim.testpage.reading import Edges, Reading
from firmware_sim.testpage.scanned import Inspection, Picture, assert_test_pages, inspect
from firmware_sim.testpage.sheets import PageSide, generated_sheets

__all__ = [
    "A4",
    "LETTER",
    "Edges",
    "Inspection",
    "Page",
    "PageSide",
    "Picture",
    "Reading",
    "Size",
    "assert_test_pages",
    "generated_sheets",
    "inspect",
]
