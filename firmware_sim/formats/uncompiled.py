"""Stands in for the `cython` module, so that the hot loops run where Cython is not installed."""

compiled = False
