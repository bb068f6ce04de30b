"""The time, passed in so that tests and seeded runs can fix it."""

import time
from datetime import UTC, datetime


class Clock:
    """The system's clock. Subclass it to supply another."""

    def now(self) -> datetime:
        return datetime.now(UTC)

    def monotonic(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
