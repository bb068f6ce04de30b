"""The picture that clients show for a device."""

import functools
import io


@functools.cache
def icon(size_px: int) -> bytes:
    """A printer on a transparent ground, as PNG."""
    from PIL import Image, ImageDraw

    side = 2 * size_px
    image = Image.new("RGBA", (side, side))
    draw = ImageDraw.Draw(image)
    for box, radius, color in (
        ((8, 3, 24, 13), 1, "#cbd5e1"),
        ((2, 11, 30, 24), 3, "#334155"),
        ((7, 18, 25, 30), 1, "#cbd5e1"),
        ((8, 19, 24, 29), 0.5, "#ffffff"),
        ((10, 21, 22, 22), 0.5, "#06b6d4"),
        ((10, 23.5, 22, 24.5), 0.5, "#d946ef"),
        ((10, 26, 18, 27), 0.5, "#eab308"),
        ((25, 13.5, 27, 15.5), 1, "#4ade80"),
    ):
        draw.rounded_rectangle([at * side / 32 for at in box], radius * side / 32, color)
    file = io.BytesIO()
    image.reduce(2).save(file, "PNG")
    return file.getvalue()
