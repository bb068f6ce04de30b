"""eSCL (AirScan), as SANE's two backends and real devices speak it."""
