"""PDF/raster, PDF/A and PDF/is: writing, reading, checking and rendering."""
