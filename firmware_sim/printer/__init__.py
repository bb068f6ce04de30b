"""The printer: documents become pages, pages the sides of sheets, and sheets an output stack."""

from firmware_sim.printer.print_job import JobClosed, PrintJob
from firmware_sim.printer.printer import Printer
from firmware_sim.printer.source import Failure
from firmware_sim.printer.upload import Upload

__all__ = ["Failure", "JobClosed", "PrintJob", "Printer", "Upload"]
