"""Avahi, ippfind and SANE find the device."""

import socket
import subprocess
import time

import pytest

from tests.support.outside import run, tool

NAME = "Inkless Office MFP"


def browse(service_type):
    """Resolved services, as {(name, interface): (address, port, TXT)}."""
    lines = run("avahi-browse", "-rtpk", service_type).stdout.splitlines()
    rows = [line.split(";", 9) for line in lines if line.startswith("=")]
    return {(unescape(r[3]), r[1]): (r[7], int(r[8]), r[9]) for r in rows}


def unescape(name):
    return name.replace("\\032", " ").replace("\\040", "(").replace("\\041", ")")


def eventually(look):
    """Caches fill and empty in their own time."""
    deadline = time.monotonic() + 60
    while not (seen := look()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return seen


@pytest.fixture(autouse=True)
def _nothing_left_over():
    eventually(lambda: not browse("_ipp._tcp"))


def test_every_client_finds_it_on_loopback_alone_and_it_says_goodbye(serve):
    device = serve(mdns=True)
    for service_type, entry in {
        "_ipp._tcp": '"rp=ipp/print"',
        "_print._sub._ipp._tcp": f'"UUID={device.uuid}"',
        "_ipps._tcp": '"TLS=1.',
        "_print._sub._ipps._tcp": '"rp=ipp/print"',
        "_uscan._tcp": '"rs=eSCL"',
        "_uscans._tcp": '"rs=eSCL"',
        "_privet._tcp": '"type=twaindirect"',
        "_twaindirect._sub._privet._tcp": '"type=twaindirect"',
    }.items():
        found = eventually(lambda: browse(service_type))  # noqa: B023
        assert list(found) == [(NAME, "lo")]
        address, port, txt = found[NAME, "lo"]
        assert (address, port) == ("127.0.0.1", device.port)
        assert entry in txt

    found = run("ippfind", "-T", "5", "_ipp._tcp,_print").stdout
    assert found.split() == [f"ipp://{device.mdns_host}:{device.port}/ipp/print"]

    def both_backends():
        listed = run("scanimage", "-L").stdout
        return "airscan:" in listed and "escl:" in listed and listed

    assert "Office MFP" in eventually(both_backends)

    device.stop()
    # Without a goodbye the records would stay for 75 minutes.
    for service_type in ("_print._sub._ipp._tcp", "_uscan._tcp", "_privet._tcp"):
        eventually(lambda: not run("avahi-browse", "-tpk", service_type).stdout)  # noqa: B023


def test_with_host_it_is_found_on_that_link(serve):
    device = serve("--host", "192.0.2.1", mdns=True)
    found = eventually(lambda: browse("_ipp._tcp"))
    assert found[NAME, "veth0"][:2] == ("192.0.2.1", device.port)


def test_a_name_that_is_taken_is_numbered_for_all_services(serve):
    with subprocess.Popen([tool("avahi-publish"), "-s", NAME, "_uscan._tcp", "9"]) as other:
        try:
            eventually(lambda: browse("_uscan._tcp"))
            device = serve(mdns=True)
            for service_type in ("_ipp._tcp", "_uscan._tcp"):
                key = (f"{NAME} (2)", "lo")
                assert eventually(lambda: browse(service_type).get(key))[1] == device.port  # noqa: B023
        finally:
            other.terminate()


@pytest.mark.parametrize("hosts", [["::"], ["::1", "::"], ["127.0.0.1", "0.0.0.0"]])
def test_usbip_answers_at_the_address_that_it_tells(serve, hosts):
    told = serve("--usbip", "0", *(word for host in hosts for word in ("--host", host))).usbip
    socket.create_connection((told["host"], told["port"]), 60).close()
