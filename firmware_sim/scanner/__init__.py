"""The scanner: paper -> sensor rows -> one fixed buffer -> strips -> image memory."""
