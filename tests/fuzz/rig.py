"""A device for the targets that go on from parsing to acting. Its loop runs only during `run`."""

import asyncio
import contextlib
import logging
import tempfile
from pathlib import Path

from emulator.daemon import Daemon
from emulator.options import Options
from firmware_sim.profile import load_profile

# Cuts an input into the requests of one conversation.
THEN = b"\n--\n"


class Rig(logging.Handler):
    def __init__(self, profile, settings=()):
        super().__init__()
        self._profile = load_profile(profile, settings)
        self._bugs = []
        self._exit = None

    def emit(self, record):
        if record.exc_info:
            self._bugs.append(record.exc_info[1])

    def run(self, story, data):
        """`story(site, data)` on a device that is as new. Raises what the daemon logs as a bug."""
        if self._exit is None:
            self._start()
        try:
            self._loop.run_until_complete(story(self._site, data))
        finally:
            self._loop.run_until_complete(self._site.reset())
            bugs, self._bugs = self._bugs, []
        if bugs:
            raise bugs[0]

    def close(self):
        if self._exit:
            self._exit.close()
            self._exit = None

    def _start(self):
        self._exit = stack = contextlib.ExitStack()
        state = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="inkless-fuzz-")))
        self._loop = asyncio.new_event_loop()
        stack.callback(self._loop.close)
        run = self._loop.run_until_complete
        daemon = run(Daemon(Options(state=state, port=0, mdns=False)).__aenter__())
        stack.callback(lambda: run(daemon.__aexit__()))
        self._site = run(daemon.add(self._profile, "fuzz"))
        logging.getLogger().addHandler(self)
        stack.callback(logging.getLogger().removeHandler, self)
