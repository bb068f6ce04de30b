"""Image blocks: the scanner's growing files, cut into numbered runs of bytes."""

from dataclasses import dataclass

from firmware_sim.scanner import Scan
from firmware_sim.scanner.outbox import ScanFile

# The Working Group's client has 64 KiB for a reply's JSON, which lists every block on offer.
MAX_BLOCKS_ON_OFFER = 2000


@dataclass(kw_only=True, slots=True)
class Block:
    """`first` is the number of its file's first block, and `last` says that it ends the file."""

    number: int
    first: int
    last: bool
    file: ScanFile
    offset: int
    size: int
    was_read: bool = False


class Blocks:
    """The blocks of one capture. `on_offer` are ready and unreleased, in ascending order."""

    def __init__(self, scan: Scan, block_bytes: int) -> None:
        self.on_offer: dict[int, Block] = {}
        self.count = 0
        self.paper_stopped = False
        self._scan = scan
        self._block_bytes = block_bytes
        self._file_number = 1
        self._offset = 0
        self._first = 1

    @property
    def drained(self) -> bool:
        all_cut = self._file_number > self._scan.file_count
        return self.paper_stopped and all_cut and not self.on_offer

    def progress(self) -> object:
        """Differs from an earlier result whenever `cut` may have something to do."""
        scan = self._scan
        file = scan.file(self._file_number)
        return scan.done, scan.stalled, scan.condition, file and (file.size, file.complete)

    def cut(self) -> None:
        """Offer what has been scanned since the last call."""
        # Read first: the engine goes on in its thread, and after `done` nothing is added.
        self.paper_stopped = self._scan.done
        while self._file_number <= self._scan.file_count:
            if len(self.on_offer) >= MAX_BLOCKS_ON_OFFER or not self._cut_one():
                break

    def release(self, first: int, last: int) -> list[Block]:
        """The range may name blocks that are gone or never were."""
        released = [block for number, block in self.on_offer.items() if first <= number <= last]
        for block in released:
            del self.on_offer[block.number]
            self._scan.release(block.file, block.size)
        return released

    def complete_files(self) -> list[dict[str, int]]:
        # Clients read `f` and `l` by position.
        return [{"f": b.first, "l": b.number} for b in self.on_offer.values() if b.last]

    def _cut_one(self) -> bool:
        file = self._scan.file(self._file_number)
        if file is None:
            self._next_file()
            return True
        # In this order, a stall proves that more will follow, so no last block is ever empty.
        size, stalled, complete = file.size, self._scan.stalled, file.complete
        left = (file.size if complete else size) - self._offset
        if complete or left > self._block_bytes or (stalled and left and not self.on_offer):
            self._offer(file, min(left, self._block_bytes), complete and left <= self._block_bytes)
            return True
        if self.paper_stopped:
            # The scan failed in this file, so it has no last block.
            self._scan.release(file, left)
            self._next_file()
        return self.paper_stopped

    def _offer(self, file: ScanFile, size: int, last: bool) -> None:
        self.count += 1
        self.on_offer[self.count] = Block(
            number=self.count,
            first=self._first,
            last=last,
            file=file,
            offset=self._offset,
            size=size,
        )
        self._offset += size
        if last:
            self._next_file()

    def _next_file(self) -> None:
        self._file_number += 1
        self._offset = 0
        self._first = self.count + 1
