import http.client
import socket
import ssl
from datetime import UTC, datetime

import pytest

from emulator.frontends.tcp import MAX_CONNECTIONS
from firmware_sim.credentials import make_credentials
from tests.support.daemon import inkless
from tests.support.outside import missing, run

HEALTH = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
UPGRADE = (
    b"OPTIONS * HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\n"
    b"Upgrade: TLS/1.2,TLS/1.1,TLS/1.0\r\n\r\n"
)


@pytest.fixture(scope="module")
def device(serve_for_module):
    return serve_for_module()


def connect(device):
    return socket.create_connection(("127.0.0.1", device.port), timeout=20)


def status_of(connection):
    response = http.client.HTTPResponse(connection)
    response.begin()
    response.read()
    return response.status


def certificate_of(device):
    return ssl.get_server_certificate(("127.0.0.1", device.port))


def test_one_port_speaks_plain_http_and_tls_with_a_certificate_for_its_names(device, tmp_path):
    (tmp_path / "ca.pem").write_text(certificate_of(device))
    curl = ("curl", "-sSf", "--noproxy", "*", "--cacert", tmp_path / "ca.pem")
    for url in (device.url, device.tls_url, f"https://localhost:{device.port}"):
        assert "ok" in run(*curl, f"{url}/healthz").stdout
    advertised = f"{device.mdns_host}:{device.port}"
    by_name = ("--resolve", f"{advertised}:127.0.0.1", f"https://{advertised}/healthz")
    assert "ok" in run(*curl, *by_name).stdout


@pytest.mark.parametrize("used_before", [False, True])
def test_a_connection_upgrades_to_tls(device, used_before):
    context = ssl.create_default_context(cadata=certificate_of(device))
    with connect(device) as plain:
        if used_before:
            plain.sendall(HEALTH)
            assert status_of(plain) == 200
        plain.sendall(UPGRADE)
        assert status_of(plain) == 101
        with context.wrap_socket(plain, server_hostname="localhost") as secure:
            assert status_of(secure) == 200
            secure.sendall(HEALTH)
            assert status_of(secure) == 200


def test_without_tls_the_upgrade_is_declined_and_a_handshake_fails(serve):
    device = serve("--set", "device.tls=false")
    assert device.tls_url is None
    with connect(device) as plain:
        plain.sendall(UPGRADE)
        assert status_of(plain) == 200
    with pytest.raises(OSError):  # noqa: PT011 - an end of file or a reset
        certificate_of(device)


def test_the_certificate_and_the_uuid_survive_a_restart(serve):
    first = serve()
    certificate = certificate_of(first)
    first.stop()
    second = serve(state=first.state)
    assert (certificate_of(second), second.uuid) == (certificate, first.uuid)


def test_the_users_own_certificate_is_served(serve, tmp_path):
    pem = make_credentials("mine.example", ["mine.example"], datetime.now(UTC)).decode()
    key, marker, rest = pem.partition("-----BEGIN CERTIFICATE")
    (tmp_path / "key.pem").write_text(key, encoding="utf-16", newline="\r\n")
    (tmp_path / "cert.pem").write_text(marker + rest, encoding="utf-8-sig")
    device = serve("--certificate", tmp_path / "cert.pem", "--key", tmp_path / "key.pem")
    assert certificate_of(device) == marker + rest
    done = inkless("serve", "--no-mdns", "--certificate", tmp_path / "cert.pem")
    assert (done.returncode, "no private key" in done.stderr) == (2, True)


def test_ipv6(serve):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        missing("IPv6 on loopback")
    device = serve("--host", "::1")
    assert device.ipp == f"ipp://[::1]:{device.port}/ipp/print"
    assert device.api("GET", "/device")["addresses"]["ipp"] == device.ipp


@pytest.mark.parametrize("garbage", [b"\x00\xff garbage\r\n\r\n", b"\x16\x03\x01\x00\x08no hello"])
def test_garbage_closes_that_connection_alone(device, garbage):
    with connect(device) as connection:
        connection.sendall(garbage)
        while connection.recv(4096):
            pass
    assert device.request("GET", "/healthz").status == 200
    assert "Traceback" not in device.log()


def test_a_connection_past_the_limit_is_told_the_limit(serve):
    device = serve()
    held = [connect(device) for _ in range(MAX_CONNECTIONS)]
    try:
        with connect(device) as extra:
            answer = extra.recv(4096)
        assert answer.startswith(b"HTTP/1.1 503")
        assert str(MAX_CONNECTIONS).encode() in answer
        held[0].sendall(HEALTH)
        assert status_of(held[0]) == 200
    finally:
        for connection in held:
            connection.close()
