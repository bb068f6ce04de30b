"""The faults of IPP itself."""

from typing import Annotated, ClassVar

from msgspec import Meta

from emulator.ipp.codes import Status
from firmware_sim.errors import suggest
from firmware_sim.faults import Fault

_KEYWORDS = {status.keyword: status for status in Status}
_SHORT = {status.name.lower().replace("_", "-"): status for status in Status}

StatusName = Annotated[
    int | str, Meta(description="A keyword such as server-error-busy, or any number.")
]


class IppStatus(Fault, frozen=True, kw_only=True, tag="ipp-status"):
    """An IPP request gets this status. With an error status the request has no effect."""

    limits: ClassVar[tuple[str, ...]] = ("job", "operation", "times", "probability")

    status: StatusName = "server-error-busy"
    message: Annotated[str, Meta(description="The status-message.")] = ""

    def __post_init__(self) -> None:
        status_code(self.status)

    @property
    def code(self) -> int:
        return status_code(self.status)


def status_code(status: int | str) -> int:
    word = str(status).strip().lower().replace("_", "-")
    if word in _KEYWORDS or word in _SHORT:
        return (_KEYWORDS | _SHORT)[word]
    try:
        code = int(word, 16 if word.startswith("0x") else 10)
    except ValueError:
        raise ValueError(f"{status!r} is no IPP status; {suggest(word, _KEYWORDS)}") from None
    if not 0 <= code <= 0xFFFF:
        raise ValueError(f"the status {status} is not from 0 to 0xFFFF")
    return code
