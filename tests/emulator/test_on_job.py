"""`inkless serve --on-job`."""

import json
import os
import shlex
import sys
from pathlib import Path

import pytest

from tests.support.daemon import inkless
from tests.support.ipp import Client
from tests.support.raster import page, pwg
from tests.support.usb_jobs import eventually

COMMAND = """
import json, os, sys, time
seen = {"argv": sys.argv[2:], "size": os.path.getsize(sys.argv[-1]), "pid": os.getpid()}
with open(sys.argv[1], "a") as calls:
    print(json.dumps({**os.environ, **seen}), file=calls)
if os.environ["IPP_JOB_NAME"] == "hang":
    time.sleep(600)
sys.exit(3 if os.environ["IPP_JOB_NAME"] == "fail" else 0)
"""
DOCUMENT = pwg(page(dpi=300))


@pytest.fixture(scope="module")
def daemon(serve_for_module, tmp_path_factory):
    record = tmp_path_factory.mktemp("calls") / "calls"
    command = shlex.join([sys.executable, "-c", COMMAND, str(record)]) + " 'a b' $HOME ; *"
    device = serve_for_module("--on-job", command)
    device.record = record
    device.calls = lambda: list(map(json.loads, record.read_text().split("\n")[:-1]))
    return device


@pytest.fixture
def device(daemon):
    daemon.reset()
    daemon.record.write_text("")
    return daemon


def test_the_command_has_had_each_document_when_the_job_completes(device):
    client, name = Client(device), "$(echo x); `y` ü"
    job_id = client.do("Create-Job", job_name=name, job={"copies": 2}).job_id
    documents = [DOCUMENT, pwg(page(dpi=300), page(dpi=300))]
    for last, document in enumerate(documents):
        client.do("Send-Document", document, job_id=job_id, last_document=bool(last))
    assert device.job(job_id)["state"] == "completed"
    for call, document in zip(device.calls(), documents, strict=True):
        assert call["argv"][:-1] == ["a b", "$HOME", ";", "*"]
        assert (Path(call["argv"][-1]).read_bytes(), call["size"]) == (document, len(document))
        assert (call["CONTENT_TYPE"], call["IPP_COPIES"]) == ("image/pwg-raster", "2")
        assert (call["IPP_JOB_ID"], call["IPP_JOB_NAME"]) == (str(job_id), name)


def test_a_failure_aborts_the_job(device):
    Client(device).ask("Print-Job", DOCUMENT, job_name="fail")
    job = device.job()
    assert (job["state"], job["findings"][-1]["code"]) == ("aborted", "device.command-failed")
    assert job["state_message"].endswith("exited with 3 on document 1")


def test_cancelling_ends_the_command_and_the_next_job_runs(device):
    client = Client(device)
    job_id = client.do("Print-Job", DOCUMENT, job_name="hang").job_id
    (call,) = eventually(device.calls)
    assert client.job(job_id)["job-state"] == "processing"
    client.do("Cancel-Job", job_id=job_id)

    def is_gone():
        try:
            os.kill(call["pid"], 0)
        except ProcessLookupError:
            return True
        return False

    eventually(is_gone)
    assert device.job(client.print(DOCUMENT))["state"] == "completed"


def test_a_job_that_does_not_print_runs_nothing(device):
    Client(device).ask("Print-Job", DOCUMENT[:-9])
    assert (device.job()["state"], device.calls()) == ("aborted", [])


@pytest.mark.parametrize("command", ["no-such-program x", "'open", " "])
def test_a_command_that_cannot_run_is_refused_at_the_start(command, tmp_path):
    done = inkless("serve", "--no-mdns", "--port=0", "--state", tmp_path, "--on-job", command)
    assert (done.returncode, done.stderr[:18]) == (2, "inkless: --on-job:")


@pytest.mark.parametrize("threads", [None, "3"])
def test_the_command_inherits_the_users_environment_and_none_of_ours(
    serve, tmp_path, monkeypatch, threads
):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    command = shlex.join([sys.executable, "-c", COMMAND, str(tmp_path / "calls")])
    device = serve("--on-job", command, env=threads and {"OPENBLAS_NUM_THREADS": threads})
    Client(device).do("Print-Job", DOCUMENT, job_name="plain")
    assert device.job()["state"] == "completed"
    assert json.loads((tmp_path / "calls").read_text()).get("OPENBLAS_NUM_THREADS") == threads
