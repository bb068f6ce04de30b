"""Test pages that read themselves. Importing this loads no imaging library."""

from firmware_sim.testpage.page import A4, LETTER, Page, Size
from firmware_sim.testpage.sheets import PageSide, generated_sheets

__all__ = ["A4", "LETTER", "Page", "PageSide", "Size", "generated_sheets"]
