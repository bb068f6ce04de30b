"""CUPS meets each quirk and fault as the tables of docs/quirks-ipp.md say."""

import re
from pathlib import Path

import pytest

from emulator.faults.catalogue import catalogue
from tests.support.cups import add_queue, eventually, lp, write_pdf, wrong_pixels
from tests.support.outside import package_version, run

PAGE = Path(__file__).parents[3] / "docs/quirks-ipp.md"
ROW = r"^\| `([\w.-]+)` \| (pass|fail) \| (yes|no) \| ([^|]+) \| (?:`([^`]+)` )?\|"
TOLD = {name: cells for name, *cells in re.findall(ROW, PAGE.read_text(), re.MULTILINE)}
LOG = Path("/var/log/cups/error_log")
A4_PT = (595.28, 841.89)
OPTIONS = ("media=A4", "print-color-mode=monochrome")
CERTIFICATES = ("ipp-renewed-certificate", "changed-certificate", "expired-certificate")
OVER_TLS = ("ipp-ignores-expect", "ipp-tls-1.0-only", *CERTIFICATES)


@pytest.fixture(scope="module")
def daemon(serve_for_module):
    """`old` is a queue that was made while the printer behaved."""
    device = serve_for_module("--host", "0.0.0.0", "--set", "printer.resolutions=[300]")
    add_queue("old", device.ipp)
    yield device
    run("lpadmin", "-x", "old")


@pytest.fixture
def device(daemon, tmp_path):
    """Afterwards, CUPS must be able to print."""
    yield daemon
    run("cancel", "-a", "-x")
    # The certificate that CUPS has come to trust. The folder is this private network's own.
    Path("/etc/cups/ssl/testhost.local.crt").unlink(missing_ok=True)
    run("lpadmin", "-x", "new", check=False)
    eventually(lambda: "is idle" in run("lpstat", "-p", "old").stdout)
    daemon.reset()
    job = lp(daemon, "old", write_pdf(tmp_path / "after.pdf", 1, A4_PT), *OPTIONS)
    assert (job["state"], len(job["sheets"]), job["faults"]) == ("completed", 1, [])
    daemon.reset()


def is_as_documented():
    """Whether this is the version whose reactions the docs tell. Others may do better."""
    return package_version("cups").startswith("2.4.2-")


def log_from_now():
    start = LOG.stat().st_size
    return lambda: LOG.read_bytes()[start:].decode(errors="replace")


def makes_a_ppd(uri, log):
    run("lpadmin", "-p", "new", "-E", "-v", uri, "-m", "everywhere")
    failure = re.compile(r"^E \[.*\] new: ", re.MULTILINE)
    eventually(
        lambda: failure.search(log()) or "Everywhere" in run("lpoptions", "-p", "new").stdout
    )
    return not failure.search(log())


def job_at(device):
    jobs = device.api("GET", "/jobs")["jobs"]
    return f"{jobs[0]['state']}, {len(jobs[0]['sheets'])}" if jobs else "none"


def what_to_print(name, folder):
    if name == "ipp-one-copy":
        return "-n", 2, write_pdf(folder / "one.pdf", 1, A4_PT)
    if name == "ipp-backs-upside-down":
        return "-o", "sides=two-sided-long-edge", write_pdf(folder / "two.pdf", 2, A4_PT)
    return (write_pdf(folder / "one.pdf", 1, A4_PT),)


def test_the_table_has_every_quirk():
    quirks = {kind.name for kind in catalogue() if kind.report and kind.name.startswith("ipp-")}
    assert {name for name in TOLD if name.startswith("ipp-")} == quirks


@pytest.mark.parametrize("name", TOLD)
def test_the_reaction_and_normal_service_afterwards(device, serve, name, tmp_path):
    verdict, has_ppd, job, words = TOLD[name]
    if name == "ipp-one-copy":
        device = serve("--set", 'printer.formats=["image/pwg-raster", "application/pdf"]')
    # testhost.local is this private network's own address.
    uri = f"ipps://testhost.local:{device.port}/ipp/print" if name in OVER_TLS else device.ipp
    document = what_to_print(name, tmp_path)
    if name in CERTIFICATES:
        add_queue("new", uri)
        lp(device, "new", *document, *OPTIONS)
        run("lpadmin", "-x", "new")
        device.reset()
    device.api("POST", "/faults", {"name": name})
    log = log_from_now()

    said = run("ipptool", "-t", uri, "get-printer-attributes.test", check=False, errors="replace")
    if not is_as_documented():
        return
    assert f"[{verdict.upper()}]" in said.stdout
    assert makes_a_ppd(uri, log) == (has_ppd == "yes"), log()
    options = (word for option in OPTIONS for word in ("-o", option))
    run("lp", "-d", "new" if has_ppd == "yes" else "old", *options, *document)
    eventually(lambda: words in log() and job_at(device) == job)
    assert device.api("GET", "/faults")["faults"][0]["strikes"]

    if name == "ipp-backs-upside-down":
        back = device.side("latest", 1, "back")
        assert wrong_pixels(back, 2, A4_PT) > 0
        assert wrong_pixels(back.rotate(180), 2, A4_PT) == 0
    if job.startswith("processing-stopped"):
        device.api("DELETE", "/faults")
        eventually(lambda: job_at(device) == "completed, 1")
        eventually(lambda: "Job completed." in log())
