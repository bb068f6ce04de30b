"""PWG Raster (PWG 5102.4) and Apple Raster, which shares its line compression."""
