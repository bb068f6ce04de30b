"""The hot loop of error diffusion. Its C types are in diffusion.pxd; bounds checks are off."""

from __future__ import annotations

from array import array


def diffuse(gray: memoryview, width: int, threshold: int, errors: array[int]) -> None:
    """Floyd and Steinberg's method, in place: each level becomes 0 or 255.

    `errors` carries sixteenths of a level to the next row, also from one call to the next.
    """
    if width < 1 or len(gray) % width or len(errors) != width + 1:
        raise ValueError("the rows and the errors must have the same width")
    for row in range(len(gray) // width):
        start = row * width
        right = 0
        below = 0
        for x in range(width):
            level = gray[start + x] + ((errors[x + 1] + right + 8) >> 4)
            shown = 255 if level >= threshold else 0
            gray[start + x] = shown
            error = level - shown
            right = 7 * error
            errors[x] += 3 * error
            errors[x + 1] = 5 * error + below
            below = error
        errors[0] = 0
