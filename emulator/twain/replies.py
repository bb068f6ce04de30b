"""Replies to commands, and the store that answers a repeated `commandId`."""

import json
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass

from emulator.twain import rules
from emulator.twain.blocks import Block
from emulator.twain.jsontext import JsonObject, dump
from emulator.twain.protocol import KIND, Command

MAX_STORED_REPLIES = 1000
MAX_STORED_BYTES = 4 * 2**20


@dataclass(frozen=True, kw_only=True, slots=True)
class Reply:
    """A block's bytes stay in the job's file, so a stored reply is small and outlasts a release.

    `on_sent` is to be called once all of it has been written to a connection that is still open.
    """

    json: bytes
    status: int = 200
    block: Block | None = None
    thumbnail: bytes = b""
    job_id: int | None = None
    on_sent: Callable[[], None] | None = None

    @property
    def stored_bytes(self) -> int:
        return len(self.json) + len(self.thumbnail)


BAD_TOKEN = Reply(
    json=dump(
        {"error": "invalid_x_privet_token", "description": "X-Privet-Token is missing or invalid"}
    ),
    status=400,
)


def envelope(command: Command | None, results: JsonObject) -> bytes:
    """`command` is None if it could not be read."""
    command_id, method = (command.id, command.name) if command else ("", "")
    return dump({"kind": KIND, "commandId": command_id, "method": method, "results": results})


class StoredReplies:
    """The latest ones. They outlast their session, for the reply to closeSession can be lost."""

    def __init__(self) -> None:
        self._replies: OrderedDict[str, tuple[int, Reply]] = OrderedDict()
        self._bytes = 0

    def get(self, command: Command) -> Reply | None:
        if (stored := self._replies.get(command.id.lower())) is None:
            return None
        if stored[0] != _fingerprint(command):
            message = f"{command.name} has the commandId {command.id} of another command"
            command.note(rules.COMMAND_ID_REUSED(message))
        return stored[1]

    def add(self, command: Command, reply: Reply) -> Reply:
        """Returns the reply that stands: of two polls with one id, that of the first to end."""
        entry = _fingerprint(command), reply
        stored = self._replies.setdefault(command.id.lower(), entry)
        if stored is entry:
            self._bytes += reply.stored_bytes
        while len(self._replies) > MAX_STORED_REPLIES or self._bytes > MAX_STORED_BYTES:
            self._bytes -= self._replies.popitem(last=False)[1][1].stored_bytes
        return stored[1]


def _fingerprint(command: Command) -> int:
    return hash(json.dumps([command.name, command.params], sort_keys=True))
