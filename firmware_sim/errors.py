"""The root of the errors that a user can mend."""

import difflib
from collections.abc import Iterable


class InklessError(Exception):
    """A user's mistake, or input that cannot be used. The message is one line that names the cause.

    Anything else that is raised is our bug, and keeps its traceback.
    """


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, or all of a short list."""
    names = sorted(valid)
    if nearest := difflib.get_close_matches(wrong.lower(), names, n=1):
        return f"did you mean {nearest[0]!r}?"
    if len(names) <= 24:
        return f"use one of: {', '.join(names)}"
    return f"the nearest is {difflib.get_close_matches(wrong.lower(), names, n=1, cutoff=0)[0]!r}"
