"""Adding and removing devices while the daemon runs."""

import asyncio
import http.client
import json
import socket
import ssl
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from emulator.daemon import Daemon
from emulator.fleet import Member
from emulator.options import Options
from emulator.testing import Client, ControlError, Device
from firmware_sim.profile import load_profile
from tests.support import wire
from tests.support.daemon import fetch, inkless


@pytest.fixture
def first(tmp_path):
    with Device(state=tmp_path / "state") as device:
        yield device


def keys(client):
    return [device.key for device in client.devices()]


def test_a_device_is_added_serves_and_is_removed(first):
    added = first.add_device("mono-laser", {"printer.buffer": "128 KiB"}, faults="cover-open")
    laser = Client(added.url)
    assert keys(first) == keys(laser) == ["office-mfp", "mono-laser"]
    assert laser.info().memory["printer.buffer"].limit == 128 * 1024
    assert [fault.name for fault in laser.faults()] == ["cover-open"]
    laser.clear_faults()
    assert laser.wait_for_job(laser.print_test_page()).state == "completed"
    first.remove_device(added)
    assert keys(first) == ["office-mfp"]
    with pytest.raises(ControlError, match="no answer"):
        laser.info()


async def test_the_async_client_does_the_same():
    async with Device() as first:
        added = await first.add_device("tiny-scanner", name="Desk")
        assert [device.name for device in await first.devices()][1:] == ["Desk"]
        await first.remove_device(added.key)
        assert len(await first.devices()) == 1


def test_a_name_brings_the_same_device_back_until_it_is_forgotten(first):
    hall = first.add_device(name="Hall")
    client = Client(hall.url)
    client.add_fault("paper-jam")
    client.wait_for_job(client.print_test_page(), state="processing-stopped")
    first.remove_device(hall)
    assert first.add_device(name="Lobby").uuid != hall.uuid

    back = first.add_device(name="Hall", port=hall.port)
    assert back == hall
    assert client.job().state.ended
    first.remove_device(back, forget=True)
    new = first.add_device(name="Hall")
    assert (new.uuid == hall.uuid, Client(new.url).jobs()) == (False, [])


def test_a_device_removes_itself_but_the_last_one_stays(first):
    other = Client(first.add_device().url)
    first.remove_device("office-mfp")
    assert keys(other) == ["office-mfp-2"]
    with pytest.raises(ControlError, match="the last device stays"):
        other.remove_device("office-mfp-2")
    assert other.add_device().uuid == first.addresses.uuid


def test_requests_at_the_same_moment_get_a_device_each(first):
    with ThreadPoolExecutor(8) as pool:
        added = list(pool.map(lambda _: first.add_device("tiny-scanner"), range(8)))
        assert len({d.key for d in added}) == len({d.name for d in added}) == 8
        list(pool.map(first.remove_device, added))
    assert keys(first) == ["office-mfp"]


def test_the_event_stream_tells_of_a_change(first):
    with wire.connect(first) as connection, connection.makefile("rb") as stream:
        connection.sendall(wire.head("GET", "/api/v1/events"))
        assert b"retry: 1000\n" in stream
        first.add_device()
        assert b"event: devices\n" in stream


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ({"profile": "mono-lazer"}, 400, "did you mean 'mono-laser'"),
        ({"prifile": "mono-laser"}, 400, "did you mean 'profile'"),
        ({"settings": {"printer.bufer": 1}}, 400, "did you mean 'buffer'"),
        ({"settings": {"": 1}}, 400, "unknown key"),
        ({"faults": ["jam"]}, 400, "no fault is named"),
        ({"settings": {"faults": [{"name": "jam"}]}}, 400, "no fault is named"),
        ({"name": "two\nlines"}, 400, "control characters"),
        ({"name": "x" * 64}, 400, "over 63 bytes"),
        ({"port": 70000}, 400, "port"),
        ({"name": "TAKEN"}, 409, "already named"),
    ],
)
def test_a_mistake_adds_nothing(first, body, status, words):
    first.add_device(name="Taken")
    reply = fetch("POST", f"{first.addresses.api}/devices", body)
    assert (reply.status, words in reply.json()["error"]) == (status, True), reply.body
    assert len(first.devices()) == 2


def test_a_port_in_use_is_refused(first):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(ControlError) as refusal:
        first.add_device(port=taken.getsockname()[1])
    assert (refusal.value.status, "the port is in use" in str(refusal.value)) == (409, True)
    assert first.add_device().key == "office-mfp-2"


def test_nothing_that_a_client_sends_becomes_a_path(first, tmp_path):
    own = tmp_path / "own.toml"
    own.write_text('extends = "office-mfp"')
    for body in [
        {"profile": str(own)},
        {"profile": "../profiles/office-mfp.toml"},
        {"settings": {"extends": str(own)}},
        {"settings": {"scanner.signature.keys": [str(own)]}},
        {"settings": {"Scanner": {"signature": {"KEYS": ["device", str(own)]}}}},
        {"paper": [str(own)]},
    ]:
        assert fetch("POST", f"{first.addresses.api}/devices", body).status == 400, body
    first.add_device(name="../../outside")
    assert [path for path in tmp_path.rglob("*") if "outside" in path.name] == []
    for key in ("../devices/office-mfp", "../..", "office-mfp/jobs"):
        with pytest.raises(ControlError) as refusal:
            first.remove_device(key, forget=True)
        assert refusal.value.status == 404
    assert len(list((tmp_path / "state/devices").iterdir())) == 2


def test_the_ready_file_and_the_health_check_follow_the_fleet(serve):
    served = serve("--count", 2)
    ready = served.state.parent / "ready.json"
    Client(served.url).remove_device("office-mfp")
    deadline = time.monotonic() + 60
    while len(json.loads(ready.read_text())["devices"]) != 1:
        assert time.monotonic() < deadline
        time.sleep(0.01)
    assert inkless("health", env={"INKLESS_READY_FILE": str(ready)}).stdout == "ok\n"


async def test_no_device_is_healthy_until_all_listen(tmp_path):
    async with Daemon(Options(state=tmp_path, port=0, mdns=False)) as daemon:
        add, said = daemon.add, []

        async def add_and_ask(*arguments):
            site = await add(*arguments)
            said.append(await asyncio.to_thread(inkless, "health", site.addresses().url))
            return site

        daemon.add = add_and_ask
        (site,) = await daemon.start([Member(load_profile(), "device")])
        assert (said[0].returncode, "still starting" in said[0].stderr) == (1, True)
        assert (
            await asyncio.to_thread(fetch, "GET", site.addresses().url + "/healthz")
        ).status == 200


@pytest.mark.parametrize(
    ("settings", "spoken"),
    [
        ({"escl.enabled": False}, "twain"),
        ({"twain.enabled": False}, "escl"),
        ({"escl.formats": ["image/jpeg"], "scanner.compressions": ["none"]}, "twain"),
    ],
)
def test_a_protocol_that_is_not_served_has_no_address(first, settings, spoken):
    added = first.add_device("tiny-scanner", settings)
    assert [name for name in ("ipp", "escl", "twain") if getattr(added, name)] == [spoken]


@pytest.mark.parametrize("port", [80, 443])
def test_a_host_with_no_port_gets_addresses_at_the_port_that_it_stands_for(first, port):
    place = "127.0.0.1", first.addresses.port
    connection = (
        http.client.HTTPSConnection(*place, context=ssl._create_unverified_context())
        if port == 443
        else http.client.HTTPConnection(*place)
    )
    with closing(connection):
        connection.request("GET", "/api/v1/device", headers={"Host": "localhost"})
        told = json.load(connection.getresponse())["addresses"]
    assert (told["port"], told["tls_url"]) == (port, f"https://localhost:{port}")
    assert told["ipp"] == f"ipp://localhost:{port}/ipp/print"
