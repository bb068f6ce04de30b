"""Originals: what lies on the glass or in the feeder. Importing this loads no imaging library."""

from firmware_sim.paper.load import load
from firmware_sim.paper.model import Blank, PaperError, Pixels, Sheet, Side, View, to_sheets

__all__ = ["Blank", "PaperError", "Pixels", "Sheet", "Side", "View", "load", "to_sheets"]
