"""A stored job whose files are damaged says so, and no other job notices."""

import http.client
import random
import re
import shutil

import pytest

from emulator import testing
from tests.support import escl, ipp
from tests.support.workload import Workload

SETTINGS = ["printer.sheet_back=normal"]
VIEWS = ["", "/document", "/stack.pdf", "/sheets/1/front.png", "/sheets/2/back.png"]
VIEWS += ["/sheets/1/front.png?view=samples", "/sheets/1/front.png?width=50"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Jobs 1 and 2 are there to be damaged, and job 3 is the bystander."""
    state, dice = tmp_path_factory.mktemp("state"), random.Random(0)
    with testing.Device("everything", SETTINGS, state=state) as control:
        device = escl.plain(control)
        workload = Workload(device)
        kinds = workload.print_duplex, workload.scan_twain, workload.print_pwg
        outcomes = [kind(dice) for kind in kinds]
        for outcome in outcomes:
            outcome.verify(device)
    return state, outcomes[2]


@pytest.fixture
def reopen(stored, tmp_path, caplog):
    state = shutil.copytree(stored[0], tmp_path / "state")

    def reopen(damage):
        damage(state / "devices/everything/jobs")
        with testing.Device("everything", SETTINGS, state=state) as control:
            device = escl.plain(control)
            jobs = device.api("GET", "/jobs")["jobs"]
            for job in jobs:
                for view in VIEWS:
                    look(device, f"/api/v1/jobs/{job['id']}{view}")
            ipp.Client(device).do("Get-Jobs", which_jobs="all", requested_attributes="all")
            stored[1].verify(device)
        assert [record.exc_info for record in caplog.records if record.exc_info] == []
        return jobs

    return reopen


def look(device, path):
    try:
        reply = device.request("GET", path)
    except (http.client.IncompleteRead, ConnectionResetError):
        return  # The damage showed after the status had gone out.
    assert reply.status == 200 or (reply.status < 500 and reply.json()["error"]), path


@pytest.mark.parametrize(
    "damage",
    [
        lambda report: b"",
        lambda report: report[: len(report) // 2],
        lambda report: bytes(len(report)),
        lambda report: report.replace(b'"state":"completed"', b'"state":"\xff"'),
        lambda report: report.replace(b'"id":', b'"id":7', 1),
        lambda report: report.replace(b'"page":1', b'"page":0'),
        lambda report: report[:-1] + b',"a":' + b"[" * 100_000,
    ],
    ids=["empty", "cut", "zeros", "state", "id", "page", "deep"],
)
def test_a_damaged_report_says_so(reopen, damage):
    def spoil(jobs):
        for path in (jobs / "1/report.json", jobs / "2/report.json"):
            path.write_bytes(damage(path.read_bytes()))

    for job in reopen(spoil)[:2]:
        assert job["state"] == "aborted"
        assert [finding["code"] for finding in job["findings"]] == ["store.report-damaged"]


def test_a_report_with_a_wrong_number_breaks_no_view_of_it(reopen):
    def spoil(jobs, dice=random.Random(0)):  # noqa: B008
        for job_id in range(4, 44):
            folder = shutil.copytree(jobs / str(1 + job_id % 2), jobs / str(job_id))
            report = re.sub(r'"id":\d', f'"id":{job_id}', (folder / "report.json").read_text())
            for _ in range(3):
                found = dice.choice(list(re.finditer(r"(?<=[:,\[])\d+(?=[,\]}])", report)))
                number = dice.choice(["0", "-1", "3", "99999", "9" * 18])
                report = report[: found.start()] + number + report[found.end() :]
            (folder / "report.json").write_text(report)

    assert len(reopen(spoil)) == 43


@pytest.mark.parametrize("left", [0, 0.5, None], ids=["empty", "cut", "gone"])
def test_a_damaged_document_leaves_its_report(reopen, left):
    def spoil(jobs):
        for path in jobs.glob("[12]/*.p*"):
            data = path.read_bytes()
            path.unlink() if left is None else path.write_bytes(data[: int(len(data) * left)])

    assert {job["state"] for job in reopen(spoil)} == {"completed"}
