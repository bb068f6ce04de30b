"""The documents that tell of live state: ScannerStatus and ScanImageInfo."""

from xml.etree.ElementTree import Element

from emulator.escl.jobs import EsclJob
from emulator.escl.markup import branch, leaf, listing
from firmware_sim.job import JobState
from firmware_sim.profile.escl import EsclProfile
from firmware_sim.scanner import Condition, ImageInfo, ScannerStatus
from firmware_sim.scanner.layout import stored_format

_JOB_STATES = {
    JobState.PENDING: ("Pending", "JobQueued"),
    JobState.COMPLETED: ("Completed", "JobCompletedSuccessfully"),
    JobState.CANCELED: ("Canceled", "JobCanceledByUser"),
    JobState.ABORTED: ("Aborted", "AbortedBySystem"),
}


def scanner_status(
    profile: EsclProfile, status: ScannerStatus, jobs: list[EsclJob], now_s: float
) -> Element:
    """`jobs` come newest first."""
    state = "Testing" if status.warming_up else "Processing" if status.busy else "Idle"
    return branch(
        "scan:ScannerStatus",
        leaf("pwg:Version", profile.version),
        leaf("pwg:State", state),
        leaf("scan:AdfState", _adf_state(profile, status, jobs)) if status.feeder else None,
        branch("scan:Jobs", *(_job_info(job, now_s) for job in jobs)),
    )


def _adf_state(profile: EsclProfile, status: ScannerStatus, jobs: list[EsclJob]) -> str:
    # SANE's escl backend ends its batch on any other state, and would lose the last back.
    if jobs and jobs[0].has_sheets_to_send:
        return "ScannerAdfLoaded"
    assert status.feeder
    return {
        Condition.JAM: "ScannerAdfJam",
        Condition.DOUBLE_FEED: "ScannerAdfMultipickDetected",
        Condition.COVER_OPEN: profile.cover_open_state,
        Condition.EMPTY: "ScannerAdfEmpty",
    }.get(status.condition, "ScannerAdfLoaded" if status.feeder.sheets else "ScannerAdfEmpty")


def _job_info(job: EsclJob, now_s: float) -> Element:
    state, reason = _JOB_STATES.get(job.report.state, ("Processing", "JobScanning"))
    return branch(
        "scan:JobInfo",
        leaf("pwg:JobUri", job.path),
        leaf("pwg:JobUuid", job.uuid),
        leaf("scan:Age", int(now_s - job.created_s)),
        leaf("pwg:ImagesCompleted", job.scan.image_count),
        leaf("pwg:ImagesToTransfer", job.documents_to_send),
        leaf("scan:TransferRetryCount", job.retries),
        leaf("pwg:JobState", state),
        listing("pwg:JobStateReasons", "pwg:JobStateReason", [reason]),
    )


def image_info(job: EsclJob, image: ImageInfo) -> Element:
    assert job.report.output_format
    stored = stored_format(job.report.output_format, image.settings.pixel_format)
    return branch(
        "scan:ScanImageInfo",
        leaf("pwg:JobUri", job.path),
        leaf("pwg:JobUuid", job.uuid),
        leaf("scan:ActualWidth", image.width_px),
        leaf("scan:ActualHeight", image.height_px),
        leaf("scan:ActualBytesPerLine", stored.row_bytes(image.width_px)),
    )
