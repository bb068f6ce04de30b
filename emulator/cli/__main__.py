"""`python -m emulator.cli` is the `inkless` command."""

from emulator.cli import main

main()
