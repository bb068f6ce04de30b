"""What a TWAIN Direct client can get wrong.

The sources are the Working Group's reference code and certification scripts, so rules name a
subject where others name a clause.
"""

from firmware_sim.findings import Rule, Severity

_COMMANDS = "TWAIN Local reference: commands"
_SESSION = "TWAIN Local reference: session states"
_EVENTS = "TWAIN Local reference: events"
_BLOCKS = "TWAIN Local reference: image blocks"
_TASK = "TWAIN Direct reference: tasks"

BAD_TOKEN = Rule(
    "twain.bad-token",
    Severity.ERROR,
    "TWAIN Local reference: X-Privet-Token",
    "A command came without the scanner's token.",
    "Send the x-privet-token of /privet/info as the header X-Privet-Token.",
)
TOO_LARGE = Rule(
    "twain.too-large",
    Severity.ERROR,
    "Inkless: limits",
    "A command or a task is over a limit.",
    "Send a smaller task.",
)
INVALID_JSON = Rule(
    "twain.invalid-json",
    Severity.ERROR,
    "RFC 8259",
    "A command is not a JSON object, or its task is not one.",
    "Build the body with a JSON library; characterOffset shows the place.",
)
NOT_UTF8 = Rule(
    "twain.not-utf8",
    Severity.WARNING,
    "RFC 8259",
    "A command has a byte-order mark, or is in UTF-16 or UTF-32.",
    "Send plain UTF-8.",
)
BAD_ENVELOPE = Rule(
    "twain.bad-envelope",
    Severity.ERROR,
    _COMMANDS,
    "A command's kind, commandId or method is missing or unknown.",
    'Send kind "twainlocalscanner", a new UUID as commandId, and one of the ten methods.',
)
BAD_PARAMETER = Rule(
    "twain.bad-parameter",
    Severity.ERROR,
    _COMMANDS,
    "A command's parameter is missing or out of range.",
    "Block numbers count from 1 and revisions from 0; flags are true or false.",
)
WRONG_TYPE = Rule(
    "twain.wrong-type",
    Severity.WARNING,
    _COMMANDS,
    "A value has the wrong JSON type, such as a number or a flag in quotes.",
    "Send numbers and flags bare, and names as strings.",
)
COMMAND_ID_REUSED = Rule(
    "twain.command-id-reused",
    Severity.ERROR,
    _COMMANDS,
    "Another command came with a commandId that was used before, and got the stored reply.",
    "Make a new UUID for each command; repeat one only to retry that very command.",
)
UNKNOWN_SESSION = Rule(
    "twain.unknown-session",
    Severity.ERROR,
    _SESSION,
    "A command names a session that does not exist, or no longer does.",
    "Call createSession, and send its sessionId with each command.",
)
INVALID_STATE = Rule(
    "twain.invalid-state",
    Severity.ERROR,
    _SESSION,
    "A command is not allowed in the session's state.",
    "Follow session.state; a capture stays open until stopCapturing.",
)
SESSION_NOT_CLOSED = Rule(
    "twain.session-not-closed",
    Severity.WARNING,
    _SESSION,
    "A session was left to time out, and kept the scanner from everyone else until then.",
    "Call closeSession, also after an error.",
)
BLOCKS_NOT_RELEASED = Rule(
    "twain.blocks-not-released",
    Severity.WARNING,
    _BLOCKS,
    "Image blocks were still unreleased when their session timed out, or kept another out.",
    "Call releaseImageBlocks for each block once it is saved; reading does not release it.",
)
UNKNOWN_BLOCK = Rule(
    "twain.unknown-block",
    Severity.ERROR,
    _BLOCKS,
    "A read names an image block that is not ready or was released.",
    "Read only the numbers in session.imageBlocks.",
)
RELEASED_UNREAD = Rule(
    "twain.released-unread",
    Severity.NOTE,
    _BLOCKS,
    "An image block was released without having been read, so its data is lost.",
    "Unless you meant to discard it, release a block only after readImageBlock.",
)
POLLING = Rule(
    "twain.polling",
    Severity.WARNING,
    _EVENTS,
    "A client calls getSession again and again during a capture, in place of waitForEvents.",
    "Keep one waitForEvents open; it returns as soon as there is a block.",
)
STALE_REVISION = Rule(
    "twain.stale-revision",
    Severity.WARNING,
    _EVENTS,
    "waitForEvents asks again for events that the client has already been given.",
    "Send the highest session.revision that you have seen as sessionRevision.",
)
UNKNOWN_REVISION = Rule(
    "twain.unknown-revision",
    Severity.WARNING,
    _EVENTS,
    "waitForEvents names a revision that the session has not reached, so events will be missed.",
    "Send the highest revision that you have seen of this session, unchanged.",
)
INVALID_TASK = Rule(
    "twain.invalid-task",
    Severity.ERROR,
    _TASK,
    "A task's structure is wrong.",
    "Nest arrays of objects: actions, streams, sources, pixelFormats, attributes, values.",
)
UNKNOWN_EXCEPTION = Rule(
    "twain.unknown-exception",
    Severity.WARNING,
    _TASK,
    "An item of a task has an unknown exception, so the inherited one holds.",
    "Use ignore, nextStream, nextAction or fail.",
)
ITEM_IGNORED = Rule(
    "twain.item-ignored",
    Severity.NOTE,
    _TASK,
    "The scanner does not support an item of the task, and scans without it.",
    'Compare the reply with the task, or give the item "exception": "fail".',
)
TASK_FAILURE_IGNORED = Rule(
    "twain.task-failure-ignored",
    Severity.WARNING,
    _TASK,
    "A capture was started although the last action of the task had failed.",
    "sendTask succeeds even then: check results.success of each action in session.task.",
)
