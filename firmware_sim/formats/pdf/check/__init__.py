"""The validator for PDF/raster, PDF/is and raster-only PDF/A: `check_pdf`."""

from firmware_sim.formats.pdf.check.verdict import FORMATS, Judgement, check_pdf

__all__ = ["FORMATS", "Judgement", "check_pdf"]
