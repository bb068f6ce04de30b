"""Test pages as paper: the sheets that a scanner holds until someone loads others."""

from fractions import Fraction

from firmware_sim.formats.pixels import PixelFormat
from firmware_sim.paper import Sheet, Side, View
from firmware_sim.paper.model import Dpi
from firmware_sim.testpage.page import A4, Page, Size


class PageSide(Side):
    """Costs nothing until it is opened, and is then drawn band by band."""

    def __init__(self, page: Page) -> None:
        width, height = (round(mm * 100) for mm in (page.size.width_mm, page.size.height_mm))
        super().__init__(Fraction(width, 2540), Fraction(height, 2540))
        self.page = page

    def open(self, x_dpi: Dpi, y_dpi: Dpi, pixel_format: PixelFormat) -> View:
        from firmware_sim.testpage.design import design
        from firmware_sim.testpage.draw import Drawing

        size_px = self.size_px(x_dpi, y_dpi)
        return Drawing(design(self.page), float(x_dpi), float(y_dpi), size_px, pixel_format)


def generated_sheets(count: int, size: Size = A4) -> list[Sheet]:
    """Sheets that show their number, side and top edge, on both faces."""

    def side(number: int) -> Side:
        return PageSide(Page(number, 2 * count, size, two_sided=True))

    return [Sheet(side(2 * n + 1), side(2 * n + 2)) for n in range(count)]
