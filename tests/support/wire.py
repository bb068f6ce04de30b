"""Requests written by hand, for tests of what happens on the wire whatever the protocol."""

import socket

from tests.support.daemon import fetch


def scan_settings(source="Platen", dpi=100, media_type="image/png", duplex=False, mode="RGB24"):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<scan:ScanSettings xmlns:scan="http://schemas.hp.com/imaging/escl/2011/05/03"
    xmlns:pwg="http://www.pwg.org/schemas/2010/12/sm">
  <pwg:Version>2.6</pwg:Version>
  <pwg:InputSource>{source}</pwg:InputSource>
  <scan:ColorMode>{mode}</scan:ColorMode>
  <pwg:DocumentFormat>{media_type}</pwg:DocumentFormat>
  <scan:XResolution>{dpi}</scan:XResolution>
  <scan:YResolution>{dpi}</scan:YResolution>
  <scan:Duplex>{str(duplex).lower()}</scan:Duplex>
</scan:ScanSettings>""".encode()


def start_scan(device, **settings):
    """The reply to POST ScanJobs."""
    headers = {"Content-Type": "text/xml"}
    return fetch("POST", f"{device.url}/eSCL/ScanJobs", scan_settings(**settings), headers)


def scan(device, **settings):
    """A whole eSCL job. Returns its documents."""
    created = start_scan(device, **settings)
    assert created.status == 201, created.body
    documents = []
    while (reply := fetch("GET", created.headers["Location"] + "/NextDocument")).status == 200:
        documents.append(reply.body)
    fetch("DELETE", created.headers["Location"])
    return documents


def connect(device):
    return socket.create_connection(("127.0.0.1", device.addresses.port), timeout=60)


def head(method, path, *headers, close=True):
    lines = [f"{method} {path} HTTP/1.1", "Host: localhost", *headers]
    return "\r\n".join([*lines, *["Connection: close"] * close, "", ""]).encode()


def read_to_end(connection):
    with connection.makefile("rb") as stream:
        return stream.read()


def exchange(device, request):
    """All bytes of the reply, up to the end of the connection."""
    with connect(device) as connection:
        connection.sendall(request)
        return read_to_end(connection)
