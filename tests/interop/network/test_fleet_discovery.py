"""What Avahi sees of fleets, of clashing names, and of devices that go away."""

import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from zeroconf import DNSIncoming, DNSOutgoing, DNSQuestion

from emulator.door import Advert
from emulator.frontends.mdns_records import Records, response
from emulator.testing import Client
from tests.support.avahi import FAR, FAR_6, Browser, far_host
from tests.support.cups import eventually
from tests.support.daemon import fetch
from tests.support.outside import run

GROUP = ("224.0.0.251", 5353)
TOKEN = "open-sesame"


@pytest.fixture
def far():
    with far_host():
        yield


@pytest.fixture
def printers(far):
    with Browser("_ipp._tcp", "veth0") as browser:
        yield browser


@pytest.fixture
def start(far, serve):
    """A daemon on the far host."""
    return lambda *arguments, host=FAR: serve(
        "--host", host, "--token", TOKEN, *arguments, mdns=True
    )


def client(served):
    return Client(served.url, TOKEN)


def answering(*devices):
    """Those that answer a fresh query, which no cache can do for them.

    One reply has all, so a device that does answer tells that the silence of the others is real.
    """
    query = DNSOutgoing(0)
    for device in devices:
        query.add_question(DNSQuestion(f"{device.name}._ipp._tcp.local.", 33, 1))
    with socket.socket(type=socket.SOCK_DGRAM) as asker:
        asker.settimeout(2)
        for _ in range(30):
            asker.sendto(query.packets()[0], GROUP)
            try:
                names = {record.name for record in DNSIncoming(asker.recv(9000)).answers()}
            except TimeoutError:
                continue
            return [d.key for d in devices if f"{d.name}._ipp._tcp.local." in names]
    return []


def test_avahi_resolves_200_devices_across_a_link_and_sees_all_leave(start, printers):
    served = start("--count", 200)
    wanted = {device.name: {(FAR, device.port)} for device in served.devices}
    printers.wait(lambda: printers.found == wanted)
    with Browser("_uscan._tcp", "veth0") as scanners:
        scanners.wait(lambda: scanners.found == wanted)
    assert "advertised as" not in served.log()
    served.stop()
    printers.wait(lambda: not printers.found)


@pytest.mark.parametrize(
    ("host", "addresses"), [("0.0.0.0", {FAR}), (FAR_6, {FAR_6}), ("::", {FAR, FAR_6})]
)
def test_only_addresses_that_listen_are_advertised(start, printers, host, addresses):
    served = start(host=host)
    printers.wait(lambda: printers.found)
    assert printers.found[served.name] <= {(address, served.port) for address in addresses}
    # A family with no record is waited for, so both are asked at once.
    with ThreadPoolExecutor() as pool:
        asked = pool.map(lambda f: run("avahi-resolve", f, "-n", served.mdns_host), ["-4", "-6"])
    assert {address for done in asked for address in done.stdout.split()[1:]} == addresses
    for address in addresses:
        name = f"[{address}]" if ":" in address else address
        assert fetch("GET", f"http://{name}:{served.port}/healthz").status == 200


def test_added_and_removed_devices_come_and_go(start, printers):
    served = start()
    added = client(served).add_device("mono-laser", name="Hall")
    assert added.mdns_name == "Hall"
    printers.wait(lambda: printers.found.get("Hall") == {(FAR, added.port)})
    client(served).remove_device(added)
    printers.wait(lambda: list(printers.found) == [served.name])


def names(*daemons):
    return {device.mdns_name: device.port for d in daemons for device in client(d).devices()}


def test_fleets_that_start_together_end_with_a_name_for_each_device(start):
    with ThreadPoolExecutor() as pool:
        daemons = list(pool.map(lambda _: start("--count", 5), range(2)))
    eventually(lambda: len(names(*daemons).keys() - {None}) == 10)
    with Browser("_ipp._tcp", "veth0") as printers:
        printers.wait(lambda: printers.found.keys() == names(*daemons).keys())


def test_a_clash_that_probing_could_not_see_renames_one_device(start):
    first = start()
    first.process.send_signal(signal.SIGSTOP)
    try:
        second = start()
    finally:
        first.process.send_signal(signal.SIGCONT)
    assert first.mdns_name == second.mdns_name
    eventually(lambda: names(first, second).keys() == {first.name, f"{first.name} (2)"})

    def listed():
        with Browser("_ipp._tcp", "veth0") as printers:
            printers.wait(lambda: len(printers.found) == 2)
            return printers.found

    wanted = {name: {(FAR, port)} for name, port in names(first, second).items()}
    eventually(lambda: listed() == wanted)


def test_it_yields_to_a_lesser_rival_that_never_does(start):
    served = start()
    advert = Advert(service_type="_ipp._tcp", txt={"rp": "ipp/print"})
    rival = Records(served.name, "rival.local", 1, [advert], ["192.0.2.1"])
    with socket.socket(type=socket.SOCK_DGRAM) as speaker:
        speaker.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        speaker.bind(("192.0.2.1", 5353))
        deadline = time.monotonic() + 60
        while f"{served.name} (2)" not in names(served):
            assert time.monotonic() < deadline
            # A TTL that varies, since zeroconf drops a packet that repeats the last.
            ttl = 2 + int(time.monotonic() * 10) % 7
            speaker.sendto(response(rival.all(ttl)).packets()[0], GROUP)
            time.sleep(0.1)


@pytest.fixture
def pair(start, printers):
    """A client of the first device, the first device, and one that stays as it is."""
    served = start("--count", 2)
    printers.wait(lambda: len(printers.found) == 2)
    assert answering(*served.devices) == ["office-mfp", "office-mfp-2"]
    return client(served), *served.devices


def test_mdns_vanish_with_a_goodbye_takes_it_off_the_list(pair, printers):
    control, device, other = pair
    with control.fault("mdns-vanish", goodbye=True):
        printers.wait(lambda: list(printers.found) == [other.name])
        assert answering(device, other) == [other.key]
        assert fetch("GET", f"{device.escl}/ScannerStatus").status == 200
    printers.wait(lambda: printers.found.get(device.name) == {(FAR, device.port)})
    assert answering(device, other) == [device.key, other.key]


@pytest.mark.parametrize(
    ("fault", "parameters"), [("mdns-vanish", {}), ("power-cycle", {"seconds": 3600})]
)
def test_without_a_goodbye_it_stays_listed_and_falls_silent(pair, printers, fault, parameters):
    control, device, other = pair
    with control.fault(fault, **parameters):
        assert answering(device, other) == [other.key]
        assert control.info().addresses.mdns_name is None
        # Had the first said goodbye, Avahi would have dropped it before it drops the second.
        with Client(other.url, TOKEN).fault("mdns-vanish", goodbye=True):
            printers.wait(lambda: printers.removed)
            assert printers.removed == [other.name]
    eventually(lambda: answering(device, other) == [device.key, other.key])
    assert control.info().addresses.mdns_name == device.name
    assert device.name not in printers.removed


def test_a_power_cycle_ends_by_itself_with_the_same_name(pair):
    control, device, other = pair
    control.add_fault("power-cycle", seconds=0.2)
    assert control.faults()[0].strikes == 1
    eventually(lambda: answering(device, other) == [device.key, other.key])


def test_a_device_that_vanished_unheard_still_says_goodbye_when_the_daemon_stops(start, printers):
    served = start()
    printers.wait(lambda: printers.found)
    client(served).add_fault("mdns-vanish")
    served.stop()
    printers.wait(lambda: not printers.found)
