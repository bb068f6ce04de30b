"""Logins and TLS. Python's own Digest client does the arithmetic."""

import base64
import urllib.request

import pytest

from emulator.ipp import login
from emulator.ipp.codec import encode
from emulator.ipp.codes import Status
from firmware_sim.errors import InklessError
from firmware_sim.profile import load_profile
from tests.support.ipp import Client
from tests.support.raster import page, pwg

USERS = {"alice": "secret", "bob": "pässword", "root": "admin"}


def with_login(start, scheme, **more):
    return start(settings={"ipp.authentication": scheme, "ipp.users": USERS} | more)


def basic(uri, name, password=None):
    pair = base64.b64encode(f"{name}:{password or USERS[name]}".encode()).decode()
    return Client(uri, "someone else", {"Authorization": f"Basic {pair}"})


def digest(ipp, name, password):
    challenge = ipp.http(encode(ipp.message("Get-Jobs"))).headers["WWW-Authenticate"]
    fields = urllib.request.parse_keqv_list(urllib.request.parse_http_list(challenge[7:]))
    url = ipp.uri.replace("ipp:", "http:")
    handler = urllib.request.HTTPDigestAuthHandler()
    handler.add_password(fields["realm"], url, name, password)
    answer = handler.get_authorization(urllib.request.Request(url, b""), fields)
    return Client(ipp.uri, headers={"Authorization": f"Digest {answer}"})


def attempt(client):
    return client.http(encode(client.message("Print-Job")) + pwg(page()))


def test_basic_login_names_the_owner(start):
    device = with_login(start, "basic")
    assert device.ipp.printer()["uri-authentication-supported"] == ["basic", "basic"]
    response = attempt(device.ipp)
    assert (response.status, device.codes(), device.jobs()) == (401, [], [])
    assert response.headers["WWW-Authenticate"].startswith("Basic realm=")
    secure = device.wait_for_job(basic(device.addresses.ipps, "bob").print(pwg(page())))
    assert (secure.user, secure.findings) == ("bob", [])
    assert device.codes(basic(device.ipp.uri, "bob").print(pwg(page()))) == [
        "ipp.password-in-clear"
    ]


@pytest.mark.parametrize("scheme", ["basic", "digest"])
def test_wrong_credentials_are_refused_and_reported(start, scheme):
    device = with_login(start, scheme)
    ipp = device.ipp
    clients = [basic(ipp.uri, "alice", "guess"), basic(ipp.uri, "nobody", "secret")]
    for value in ("Basic \xff!", "Digest", 'Digest username="alice', "Bearer x"):
        clients.append(Client(ipp.uri, headers={"Authorization": value}))
    if scheme == "digest":
        clients += [digest(ipp, "alice", "guess"), basic(ipp.uri, "alice")]
    assert {attempt(client).status for client in clients} == {401}
    assert (device.codes(), device.jobs()) == (["ipp.login-failed"] * len(clients), [])
    assert "guess" not in str(device.findings())


def test_digest_login_and_its_stale_nonce(start, monkeypatch):
    device = with_login(start, "digest")
    client = digest(device.ipp, "root", "admin")
    assert device.job(client.print(pwg(page()))).user == "root"
    monkeypatch.setattr(login, "NONCE_LIFE_S", -1)
    assert "stale=true" in attempt(client).headers["WWW-Authenticate"]
    assert device.codes() == []


def test_only_owners_and_operators_touch_a_job(start):
    device = with_login(start, "basic", **{"ipp.operators": ["root"]})
    alice, bob, root = (basic(device.addresses.ipps, name) for name in USERS)
    job = alice.do("Create-Job").job_id
    for operation in ("Cancel-Job", "Hold-Job", "Release-Job", "Close-Job", "Pause-Printer"):
        assert bob.ask(operation, job_id=job).status == Status.NOT_AUTHORIZED
    alice.do("Hold-Job", job_id=job)
    root.do("Cancel-Job", job_id=job)
    assert bob.job(job)["job-state-reasons"] == "job-canceled-by-operator"


def test_a_profile_can_insist_on_tls(start):
    device = start(settings={"ipp.require_tls": True})
    assert device.ipp.printer()["printer-uri-supported"] == device.addresses.ipps
    response = attempt(device.ipp)
    assert (response.status, response.headers["Upgrade"][:4], device.jobs()) == (426, "TLS/", [])
    assert attempt(Client(device.addresses.ipps)).status == 200


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"ipp.authentication": "basic"}, "ipp.users"),
        ({"ipp.users": {"a:b": "c"}}, "ipp.users"),
        ({"ipp.operators": ["root"]}, "ipp.operators"),
        ({"ipp.require_tls": True, "device.tls": False}, "ipp.require_tls"),
        ({"ipp.geo_location": "Sudbury"}, "ipp.geo_location"),
    ],
)
def test_impossible_settings_are_refused(settings, key):
    with pytest.raises(InklessError, match=key):
        load_profile("office-mfp", settings)
