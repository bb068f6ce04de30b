"""The device's memories: fixed sizes, with what is in use counted and its peak measured."""

import threading

import msgspec


class MemoryUse(msgspec.Struct, kw_only=True):
    """In bytes."""

    limit: int
    peak: int = 0


class MemoryExhausted(Exception):
    """Our bug: callers ask `fits` first, and then wait or refuse."""


class Memory:
    """An account of one memory, safe to use from several threads."""

    def __init__(self, limit: int) -> None:
        self.limit = int(limit)
        self.used = 0
        self.peak = 0
        self._lock = threading.Lock()

    @property
    def free(self) -> int:
        return self.limit - self.used

    def fits(self, size: int) -> bool:
        return size <= self.free

    def take(self, size: int) -> None:
        with self._lock:
            if size > self.free:
                raise MemoryExhausted(f"{size} bytes asked, {self.free} of {self.limit} free")
            self.used += size
            self.peak = max(self.peak, self.used)

    def give(self, size: int) -> None:
        with self._lock:
            self.used -= size

    def use(self) -> MemoryUse:
        return MemoryUse(limit=self.limit, peak=self.peak)
