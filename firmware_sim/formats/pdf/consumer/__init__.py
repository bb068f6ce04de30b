"""The PDF/is consumer: one pass from the first byte to the last, with no use of the xref."""

from firmware_sim.formats.pdf.consumer.consumer import Consumer, claims_pdf_is
from firmware_sim.formats.pdf.consumer.page import Page
from firmware_sim.formats.pdf.consumer.stream import Starved

__all__ = ["Consumer", "Page", "Starved", "claims_pdf_is"]
