"""Any TWAIN Direct error or event, on demand."""

from typing import Annotated

import msgspec

from firmware_sim.faults import Count, Fault

Word = Annotated[str, msgspec.Meta(min_length=1, max_length=100)]


class TwainError(Fault, frozen=True, kw_only=True, tag="twain-error"):
    """A TWAIN Direct command is not carried out, and fails with `code`.

    `operation` names the method. `critical` ends the session, and `invalid_x_privet_token` comes
    as HTTP 400.
    """

    code: Word = "critical"


class TwainEvent(Fault, frozen=True, kw_only=True, tag="twain-event"):
    """A TWAIN Direct session gets `event`, with `detected` as its status if that is given.

    It comes as soon as there is a session, or after the method that `operation` names; once,
    unless `times` says otherwise. `critical` and `sessionTimedOut` end the session.
    """

    event: Word = "critical"
    detected: Word | None = None
    times: Count | None = 1
