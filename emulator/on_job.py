"""`--on-job`: the user's command gets each printed document, and the job waits for it."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator

from emulator import rules
from emulator.station import Station
from firmware_sim.errors import InklessError
from firmware_sim.job import Document
from firmware_sim.printer import PrintJob
from firmware_sim.printer.report import PrintReport


def parse_command(command: str) -> tuple[str, ...]:
    """Quotes group words as in a shell, and nothing else is special."""
    if shutil.which(command):
        words = [command]  # A path with spaces needs no quotes.
    else:
        try:
            words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
        except ValueError as error:
            raise InklessError(f"--on-job: {str(error).lower()}") from None
    program = shutil.which(words[0]) if words else None
    if not program:
        raise InklessError(f"--on-job: {''.join(words[:1])!r} is no program that can be run")
    return program, *words[1:]


async def hand_on(station: Station, entry: PrintJob) -> None:
    job = entry.job
    await station.until(lambda: entry.printed or job.ended)
    try:
        for number, document in enumerate(job.report.documents, 1):
            if not job.ended and (problem := await _run(station, entry, document, number)):
                entry.abort(rules.COMMAND_FAILED(f"{station.on_job[0]} {problem}"))
    finally:
        entry.let_go()


async def _run(station: Station, entry: PrintJob, document: Document, number: int) -> str:
    """What went wrong, if anything."""
    job = entry.job
    variables = {
        "CONTENT_TYPE": document.media_type,
        "INKLESS_DEVICE": station.key,
        "IPP_DOCUMENT_NUMBER": str(number),
        **{f"IPP_{name.upper()}": value for name, value in _attributes(job.report)},
    }
    try:
        process = subprocess.Popen(  # noqa: ASYNC220 - not every event loop can watch a child
            [*station.on_job, str((job.folder / document.file).absolute())],
            stdin=subprocess.DEVNULL,
            env={**os.environ, **{name: _plain(value) for name, value in variables.items()}},
            start_new_session=True,
        )
    except (OSError, ValueError) as error:
        return f"could not be started: {getattr(error, 'strerror', error)}"

    def watch() -> None:
        process.wait()
        if not job.ended:
            job.changed()

    threading.Thread(target=watch, name=f"command for job {job.id}", daemon=True).start()
    try:
        await station.until(lambda: process.returncode is not None or job.ended)
    finally:
        if process.returncode is None:
            _kill(process)
    status = process.returncode
    if not status:
        return ""
    how = f"exited with {status}" if status > 0 else f"was ended by signal {-status}"
    return f"{how} on document {number}"


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """With what it has started, where the system can tell."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)


def _attributes(report: PrintReport) -> Iterator[tuple[str, str]]:
    """Named and spelled as ippeveprinter gives them to its command."""
    ticket, media = report.ticket, report.ticket.media
    dots = "x".join(map(str, dict.fromkeys(ticket.resolution or ())))
    found = {
        "job_id": report.id,
        "job_name": report.name,
        "job_originating_user_name": report.user,
        "copies": ticket.copies,
        "finishings": ",".join(ticket.finishings),
        "media": media and media.size and media.size.name,
        "orientation_requested": ticket.orientation,
        "output_bin": ticket.output_bin,
        "page_ranges": ",".join(f"{first}-{last}" for first, last in ticket.page_ranges),
        "print_color_mode": ticket.color_mode,
        "print_quality": ticket.quality,
        "print_scaling": ticket.scaling,
        "printer_resolution": dots and f"{dots}dpi",
        "sides": ticket.sides,
    }
    return ((name, str(value)) for name, value in found.items() if value)


def _plain(value: str) -> str:
    """A client's words must not keep the command from starting."""
    encoding = sys.getfilesystemencoding()
    return re.sub(r"[\x00-\x1f\x7f]", " ", value).encode(encoding, "replace").decode(encoding)
