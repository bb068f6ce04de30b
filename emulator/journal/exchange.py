"""An exchange as users see it: in the control API's JSON, and as an entry of a HAR 1.2 file."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import msgspec

from emulator.journal.bodies import MASK, clean, decode_body
from emulator.journal.record import Body, Record
from firmware_sim.findings import Finding

_SECRET_HEADERS = ("authorization", "proxy-authorization", "cookie", "set-cookie")


class Half(msgspec.Struct, kw_only=True):
    """A request or a response. `form` is ipp, json, xml, text, binary or none."""

    headers: list[tuple[str, str]]
    size_bytes: int
    form: str
    body: Any = None


class Exchange(msgspec.Struct, kw_only=True):
    """`frontend` is tcp, tls or usb; `protocol` is ipp, escl, twain, raw or http.

    `duration_ms` is null while it lasts. It is not `complete` unless the whole reply was sent.
    """

    id: int
    started_at: datetime
    wait_ms: float | None
    duration_ms: float | None
    frontend: str
    protocol: str
    client: str
    method: str
    url: str
    http_version: str
    operation: str
    status: int | None
    complete: bool
    job: int | None
    findings: list[Finding]
    faults: list[str]
    request: Half
    response: Half


def status_of(record: Record) -> int | None:
    return int(record.status_line.split()[1]) if record.status_line else None


def describe(record: Record, *, bodies: bool = True) -> Exchange:
    def half(headers: Mapping[str, str], body: Body) -> Half:
        shown = body if bodies else Body(size_bytes=body.size_bytes)
        media_type = headers.get("Content-Type", "")
        form, content = decode_body(shown, media_type, is_request=body is record.request)
        listed = [(clean(name), _header(name, value)) for name, value in headers.items()]
        return Half(headers=listed, size_bytes=body.size_bytes, form=form, body=content)

    return Exchange(
        id=record.id,
        started_at=datetime.fromtimestamp(record.started_at, UTC),
        wait_ms=_ms(record.answered_s),
        duration_ms=_ms(record.ended_s),
        frontend=record.frontend,
        protocol=record.protocol,
        client=record.client,
        method=record.method,
        url=clean(record.url),
        http_version=record.version,
        operation=clean(record.operation),
        status=status_of(record),
        complete=record.complete,
        job=record.job,
        findings=list(record.findings),
        faults=list(record.faults),
        request=half(record.request_headers, record.request),
        response=half(record.response_headers, record.response),
    )


def har_entry(record: Record) -> dict[str, Any]:
    """Bodies are the decoded ones, since the bytes themselves may hold passwords."""
    exchange = describe(record)
    wait_ms = exchange.wait_ms or exchange.duration_ms or 0
    total_ms = max(exchange.duration_ms or 0, wait_ms)
    asked = parse_qsl(urlsplit("?" + exchange.url.partition("?")[2]).query, keep_blank_values=True)
    request = {
        **_har_half(exchange, exchange.request),
        "method": exchange.method,
        "url": exchange.url,
        "queryString": [{"name": name, "value": value} for name, value in asked],
    }
    if exchange.request.size_bytes:
        request["postData"] = _har_content(exchange.request)
    return {
        "startedDateTime": exchange.started_at,
        "time": total_ms,
        "request": request,
        "response": {
            **_har_half(exchange, exchange.response),
            "status": exchange.status or 0,
            "statusText": "".join(record.status_line.split(" ", 2)[2:]),
            "content": {"size": exchange.response.size_bytes, **_har_content(exchange.response)},
            "redirectURL": "",
        },
        "cache": {},
        "timings": {"send": 0, "wait": wait_ms, "receive": total_ms - wait_ms},
        "comment": exchange.operation,
        "_frontend": exchange.frontend,
        "_job": exchange.job,
        "_findings": exchange.findings,
        "_faults": exchange.faults,
    }


def _har_half(exchange: Exchange, half: Half) -> dict[str, Any]:
    return {
        "httpVersion": exchange.http_version,
        "cookies": [],
        "headers": [{"name": name, "value": value} for name, value in half.headers],
        "headersSize": -1,
        "bodySize": half.size_bytes,
    }


def _har_content(half: Half) -> dict[str, str]:
    media_type = next((v for name, v in half.headers if name.lower() == "content-type"), "")
    structured = half.form in ("ipp", "json")
    text = json.dumps(half.body, indent=1, ensure_ascii=False) if structured else half.body
    return {"mimeType": media_type, "text": text or ""}


def _header(name: str, value: str) -> str:
    if name.lower() not in _SECRET_HEADERS:
        return clean(value)
    scheme = value.partition(" ")[0]
    known = scheme.lower() in ("basic", "digest", "bearer", "negotiate")
    return f"{scheme} {MASK}" if known else MASK


def _ms(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds * 1000, 3)
