"""Printing on the event loop: start a job, and move a client's bytes into its spool."""

import functools
from collections.abc import AsyncIterator

from emulator.on_job import hand_on
from emulator.station import Station, finish_in_thread
from firmware_sim.findings import Refusal
from firmware_sim.job import Job
from firmware_sim.printer import Failure, PrintJob, Upload
from firmware_sim.printer.report import PrintReport

MAX_UNFINISHED_JOBS = 1000


def start_job(station: Station, job: Job[PrintReport], *, hold: bool = False) -> PrintJob:
    """Queue a job, and drive it until it ends."""
    assert station.device.printer
    entry = station.device.printer.submit(job, hold=hold)
    if station.on_job:
        entry.keep()
        station.spawn(hand_on(station, entry), f"command for job {job.id}")
    station.spawn(station.drive(entry.run(), light=True), f"print job {job.id}")
    return entry


async def spool(station: Station, upload: Upload, chunks: AsyncIterator[bytes]) -> None:
    """Read as fast as the printer takes it, and stop when it wants no more.

    If `chunks` raises a `Refusal`, that becomes the upload's failure.
    """
    try:
        async for chunk in chunks:
            if not upload.ready:
                await station.until(lambda: upload.ready)
            if not upload.wanted:
                break
            if upload.is_quick(chunk):
                upload.write(chunk)
            else:
                await finish_in_thread(functools.partial(upload.write, chunk))
            del chunk  # Or each client that is waited for would hold one.
    except Failure as failure:
        upload.fail(failure.finding, failure.reason)
    except Refusal as refusal:
        upload.fail(refusal.finding)
    else:
        upload.finish()
