"""The ten commands of TWAIN Local, behind the checks that they share, in the reference's order."""

import asyncio
from dataclasses import replace
from functools import partial

from emulator.station import Station, finish_in_thread
from emulator.twain import rules
from emulator.twain.blocks import Block
from emulator.twain.faults import TwainError
from emulator.twain.jsontext import JsonObject, show
from emulator.twain.lease import Lease
from emulator.twain.metadata import metadata
from emulator.twain.protocol import Code, Command, Event, Failure, Method
from emulator.twain.replies import BAD_TOKEN, Reply, StoredReplies, envelope
from emulator.twain.task.actions import evaluate
from firmware_sim.errors import InklessError
from firmware_sim.findings import Finding
from firmware_sim.scanner import Busy, Scanner


class Commands:
    """One scanner's side of TWAIN Local, without HTTP. Made and used on the event loop."""

    def __init__(self, station: Station, scanner: Scanner) -> None:
        self._station = station
        self._scanner = scanner
        self._profile = station.profile.twain
        self._stored = StoredReplies()
        # The latest session. It stays after its end, so that a poll can fetch its last event.
        self._lease: Lease | None = None
        # The session that a reset or a power cut made the scanner forget.
        self._forgotten_id: str | None = None
        self._one_at_a_time = asyncio.Lock()

    @property
    def lease(self) -> Lease | None:
        """That of the open session."""
        return self._lease if self._lease and not self._lease.session.ended else None

    @property
    def busy(self) -> bool:
        """With a session, or with another protocol's job."""
        return self._scanner.holder is not None

    def reset(self) -> None:
        if self._lease:
            self._lease.end(Event.CRITICAL, "the scanner was switched off")
            self._forgotten_id = self._lease.session.id
        self._lease = None
        self._stored = StoredReplies()

    def parse(self, body: bytes) -> Command:
        """Raises `Failure`. The command's findings go to the session that it names."""
        early: list[Finding] = []
        command = Command.parse(body, early.append)
        lease = self._named_lease(command)
        command = replace(command, note=lease.note if lease else self._station.note)
        for finding in early:
            command.note(finding)
        return command

    def job_id(self, command: Command) -> int | None:
        """That of the capture which the command is about."""
        lease = self._named_lease(command)
        return lease.open_job.id if lease and lease.open_job else None

    async def answer(self, command: Command, client: str) -> Reply:
        try:
            command.check_envelope()
        except Failure as failure:
            return self._refuse(command, failure)
        if command.name == Method.WAIT_FOR_EVENTS:
            return await self._answer_once(command, client)
        async with self._one_at_a_time:
            try:
                return await self._answer_once(command, client)
            finally:
                if lease := self._named_lease(command):
                    lease.touch()

    async def _answer_once(self, command: Command, client: str) -> Reply:
        stored = self._stored
        # An error on demand is not stored: the command has not been carried out.
        if reply := stored.get(command) or self._take_error_fault(command):
            return reply
        try:
            reply = await self._carry_out(command, client)
        except Failure as failure:
            reply = self._refuse(command, failure)
        except (OSError, InklessError) as error:
            # The state folder or the signing key is at fault, not the client.
            reason = (error.strerror if isinstance(error, OSError) else None) or str(error)
            if self._lease:
                self._lease.end(Event.CRITICAL, reason)
            reply = self._refuse(command, Failure(Code.CRITICAL, reason=reason))
        return stored.add(command, reply)

    def _refuse(self, command: Command, failure: Failure) -> Reply:
        if failure.finding:
            command.note(failure.finding)
        return Reply(json=envelope(command, failure.results))

    def _take_error_fault(self, command: Command) -> Reply | None:
        """The hook point of `twain-error`."""
        lease = self._named_lease(command)
        fault = self._station.chassis.faults.take(
            TwainError,
            job=lease.open_job if lease else None,
            operation=command.name,
            protocol="twain",
        )
        if fault is None:
            return None
        if fault.code == "invalid_x_privet_token":
            return BAD_TOKEN
        if lease and fault.code in (Code.CRITICAL, Code.INVALID_SESSION_ID):
            lease.end(Event.CRITICAL, f"the fault {fault.keyword()} ended the session")
        details = {"characterOffset": 0} if fault.code == Code.INVALID_JSON else {}
        return self._refuse(command, Failure(fault.code, None, **details))

    def _named_lease(self, command: Command) -> Lease | None:
        lease = self.lease
        return lease if lease and command.params.get("sessionId") == lease.session.id else None

    async def _carry_out(self, command: Command, client: str) -> Reply:
        if command.name == Method.CREATE_SESSION:
            return self._create_session(command)
        lease = self._named_lease(command) or self._lease_with_last_words(command)
        method = command.method()
        if method is Method.WAIT_FOR_EVENTS:
            return await self._wait_for_events(command, lease)
        task = command.task() if method is Method.SEND_TASK else {}
        lease.session.require(method)
        if method is Method.SEND_TASK:
            reply = await self._send_task(command, lease, task)
        elif method in (Method.READ_IMAGE_BLOCK, Method.READ_IMAGE_BLOCK_METADATA):
            reply = await self._read(command, lease, method)
        else:
            reply = self._change(command, lease, method, client)
        lease.take_event_fault(method)
        return reply

    def _lease_with_last_words(self, command: Command) -> Lease:
        """A session can end between two polls. The second still learns why."""
        named, lease = command.params.get("sessionId"), self._lease
        if named is not None and named == self._forgotten_id:
            raise Failure(Code.INVALID_SESSION_ID)
        if lease is None or named != lease.session.id:
            shown = "missing" if named is None else show(named)
            message = f"sessionId of {show(command.name)} is {shown}, which is no open session"
            raise Failure(Code.INVALID_SESSION_ID, rules.UNKNOWN_SESSION(message))
        if command.name == Method.WAIT_FOR_EVENTS and lease.last_event_is_undelivered:
            return lease
        # A client cannot help a poll that crosses the end, nor a session that we took from it.
        blameless = command.name == Method.WAIT_FOR_EVENTS or lease.ended_by == Event.CRITICAL
        finding = rules.UNKNOWN_SESSION(f"{show(command.name)} came after its session had ended")
        raise Failure(Code.INVALID_SESSION_ID, None if blameless else finding)

    def _create_session(self, command: Command) -> Reply:
        if self.lease:
            self.lease.conduct.turned_another_away()
            raise Failure(Code.BUSY)
        try:
            lease = self._lease = Lease(self._station, self._scanner)
        except Busy:
            raise Failure(Code.BUSY) from None
        reply = _success(command, lease, {"session": lease.session.describe()})
        lease.take_event_fault(Method.CREATE_SESSION)
        return reply

    async def _wait_for_events(self, command: Command, lease: Lease) -> Reply:
        session, conduct = lease.session, lease.conduct
        revision = command.number("sessionRevision", 0)
        conduct.waits_for_events(revision)
        # A revision from the future must not hide the events that are still to come.
        revision = min(revision, session.revision)
        session.acknowledge(revision)
        lease.take_event_fault(Method.WAIT_FOR_EVENTS)
        conduct.open_polls += 1
        try:
            # As on the reference scanner, closeSession does not end a poll. An answer at that
            # moment can crash the Working Group's client, which is discarding its event thread.
            await self._station.until(
                lambda: bool(lease.ended_by or session.events_after(revision)),
                self._profile.event_timeout,
            )
        finally:
            conduct.open_polls -= 1
        events = session.events_after(revision)
        on_sent = partial(conduct.sent, events[-1]["session"]["revision"]) if events else None
        events = events or [session.event(Event.TIMEOUT)]
        also = {"session": events[-1]["session"]} if self._profile.session_in_polls else {}
        return replace(_success(command, lease, {"events": events, **also}), on_sent=on_sent)

    async def _send_task(self, command: Command, lease: Lease, task: JsonObject) -> Reply:
        evaluation = await finish_in_thread(lambda: evaluate(task, self._scanner, self._profile))
        _require_open(lease)
        lease.setup.adopt(evaluation)
        for finding in evaluation.findings:
            lease.note(finding)
        return _success(command, lease, {"session": lease.session.describe(task=evaluation.reply)})

    async def _read(self, command: Command, lease: Lease, method: Method) -> Reply:
        wants_bytes = method is Method.READ_IMAGE_BLOCK
        number = command.number("imageBlockNum", 1)
        with_more = command.flag("withMetadata" if wants_bytes else "withThumbnail")
        block, job = _find_block(lease, number), lease.job
        assert job
        results: JsonObject = {}
        if with_more or not wants_bytes:
            results["metadata"] = metadata(block.file.image, lease.source, last_block=block.last)
        thumbnail = b""
        if wants_bytes:
            block.was_read = True
        elif with_more and block.last:
            thumbnail = await finish_in_thread(lambda: self._scanner.thumbnail(job, block.file))
            _require_open(lease)
        results["session"] = lease.session.describe(block_number=number)
        reply = _success(command, lease, results)
        return replace(reply, block=block if wants_bytes else None, thumbnail=thumbnail)

    def _change(self, command: Command, lease: Lease, method: Method, client: str) -> Reply:
        """The commands that answer with the session alone."""
        session, job = lease.session, lease.open_job
        if method is Method.GET_SESSION:
            lease.conduct.got_session()
        elif method is Method.START_CAPTURING:
            lease.start_capture(client)
        elif method is Method.RELEASE_IMAGE_BLOCKS:
            first = command.number("imageBlockNum", 1)
            last = command.number("lastImageBlockNum", first)
            assert session.blocks
            lease.conduct.released(session.blocks.release(first, last))
        else:
            lease.stop_capture()
        session.advance(method)
        lease.refresh()
        reply = _success(command, lease, {"session": session.describe()})
        return replace(reply, job_id=job.id) if job else reply


def _success(command: Command, lease: Lease, results: JsonObject) -> Reply:
    job_id = lease.open_job.id if lease.open_job else None
    return Reply(json=envelope(command, {"success": True, **results}), job_id=job_id)


def _require_open(lease: Lease) -> None:
    if lease.session.ended:
        raise Failure(Code.INVALID_SESSION_ID)


def _find_block(lease: Lease, number: int) -> Block:
    blocks = lease.session.blocks
    assert blocks
    if number not in blocks.on_offer:
        why = "has been released" if number <= blocks.count else "is not ready"
        finding = rules.UNKNOWN_BLOCK(f"block {number} {why}")
        raise Failure(Code.BAD_VALUE, finding, jsonKey="params.imageBlockNum")
    return blocks.on_offer[number]
