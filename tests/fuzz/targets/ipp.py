"""IPP requests: decoded whole and in pieces, encoded again, and answered by a printer."""

import asyncio
import contextlib
import gzip
import random

import msgspec

from emulator.ipp.body import Body
from emulator.ipp.codec import DecodeError, Decoder, decode, encode
from emulator.ipp.codes import Operation
from emulator.ipp.envelope import OPERATION_ATTRIBUTES
from emulator.ipp.exchange import Exchange, Origin
from emulator.ipp.message import Attribute, Collection, Localized, Range, Resolution, Tag, Value
from emulator.ipp.service import Service
from firmware_sim.findings import Refusal
from tests.fuzz.rig import THEN, Rig
from tests.support import raster
from tests.support.ipp import Client

_TICKET = {
    "copies": 2,
    "sides": "two-sided-long-edge",
    "page_ranges": [Range(1, 1), Range(3, 4)],
    "printer_resolution": Resolution(72, 72, 3),
    "print_quality": 4,
    "orientation_requested": 3,
    "finishings": [3],
    "number_up": 1,
    "job_priority": 50,
    "print_color_mode": "monochrome",
    "media_col": {"media_size": {"x_dimension": 21000, "y_dimension": 29700}},
    "overrides": {"pages": Range(1, 1), "media": raster.A4},
}
_NOTIFY = {
    "notify_pull_method": "ippget",
    "notify_events": ["job-completed", "printer-state-changed"],
    "notify_lease_duration": 60,
    "notify_user_data": b"mine",
}
_NAMES = [*OPERATION_ATTRIBUTES, *(name.replace("_", "-") for name in _TICKET | _NOTIFY)]
_VALUES = [
    *(Value(tag, n) for tag in (Tag.INTEGER, Tag.ENUM) for n in (0, 1, -1, 2**31 - 1, -(2**31))),
    *(Value(tag, s) for tag in range(0x41, 0x4A) for s in ("", "all", "\udcff\0", "é" * 600)),
    *(Value(tag, None) for tag in (0x10, 0x12, 0x13, 0x16)),
    *(Value(tag, b"?") for tag in (0x21, 0x22, 0x30, 0x31, 0x32, 0x33, 0x35, 0x7F)),
    Value(Tag.BOOLEAN, True),
    Value(Tag.RANGE_OF_INTEGER, Range(2**31 - 1, 0)),
    Value(Tag.RANGE_OF_INTEGER, Range(1, 2**31 - 1)),
    Value(Tag.RESOLUTION, Resolution(0, -1, 4)),
    Value(Tag.NAME_WITH_LANGUAGE, Localized("x", "")),
    Value(Tag.COLLECTION, Collection([])),
]
WORDS = [THEN, *(len(name).to_bytes(2) + name.encode() for name in _NAMES)]

_rig = Rig("everything")
_services = {}
close = _rig.close


def seeds():
    client = Client("ipp://localhost/ipp/print")
    document = raster.pwg(raster.page())

    def request(operation, data=b"", **given):
        return encode(client.message(operation, **given)) + data

    create = request("Create-Job", job=_TICKET, subscriptions=[_NOTIFY])
    details = {"job_id": 1, "notify_subscription_id": 1, "notify_subscription_ids": 1}
    return [
        request("Print-Job", document, job=_TICKET, job_name="one"),
        request("Print-Job", gzip.compress(document, mtime=0), compression="gzip"),
        request("Validate-Job", job=_TICKET, ipp_attribute_fidelity=True),
        request("Get-Printer-Attributes", requested_attributes=["job-template", "printer-name"]),
        create + THEN + request("Send-Document", document, job_id=1, last_document=True),
        *(create + THEN + request(operation.name, **details) for operation in Operation),
    ]


def mutate(data, seed, mutate_bytes):
    """Mostly whole values and attributes, since a changed length ends at the decoder."""
    dice = random.Random(seed)
    requests = data.split(THEN)
    index = dice.randrange(len(requests))
    message, rest = _decode([requests[index]])
    if isinstance(message, str) or not message.groups or dice.random() < 0.3:
        return mutate_bytes(data)
    attributes = dice.choice(message.groups).attributes
    chosen = dice.choice(attributes) if attributes else None
    while chosen and dice.random() < 0.7 and getattr(chosen.values[0].data, "attributes", None):
        attributes = chosen.values[0].data.attributes
        chosen = dice.choice(attributes)
    kind, value = dice.random(), dice.choice(_VALUES)
    if chosen is None or kind < 0.3:
        name = dice.choice(_NAMES)
        tags = OPERATION_ATTRIBUTES[name].tags if name in OPERATION_ATTRIBUTES else ()
        fitting = [each for each in _VALUES if each.tag in tags] or _VALUES
        attributes.append(Attribute(name, [dice.choice(fitting)]))
    elif kind < 0.6:
        alike = [each for each in _VALUES if each.tag == chosen.values[0].tag]
        chosen.values[0] = dice.choice(alike or _VALUES)
    elif kind < 0.9:
        chosen.values[dice.randint(0, 1) :] = [value]
    else:
        attributes.remove(chosen)
    requests[index] = encode(message) + rest
    return THEN.join(requests)


def check(data):
    _rig.run(_converse, data)


def _decode(pieces):
    decoder, pieces = Decoder(), iter(pieces)
    try:
        for piece in pieces:
            if message := decoder.feed(piece):
                return message, decoder.rest + b"".join(pieces)
        raise decoder.cut_short()
    except DecodeError as error:
        return str(error), b""


async def _converse(site, data):
    station = site.station
    if site not in _services:
        _services[site] = Service(station, station.device.printer)
    service = _services[site]
    service.reset()
    for request in data.split(THEN)[:6]:
        message, rest = _decode([request])
        pieces = (request[at : at + 61] for at in range(0, len(request), 61))
        assert _decode(pieces) == (message, rest)
        if isinstance(message, str):
            continue
        assert decode(encode(message)) == message
        # Job ids never repeat, so 1 stands for the newest.
        for group in message.groups[:1]:
            named = group.get("job-id")
            if named and named.values == [Value(Tag.INTEGER, 1)] and station.jobs.ids():
                named.values[0] = Value(Tag.INTEGER, station.jobs.ids()[-1])
        exchange = Exchange(
            request=message,
            origin=Origin("localhost", False, True),
            body=Body(_Upload(rest), 60),
            report_loose=station.note,
        )
        # Get-Notifications may wait for as long as the client likes.
        patience = 0.01 if message.code == Operation.GET_NOTIFICATIONS else None
        with contextlib.suppress(TimeoutError, Refusal):
            reply = await asyncio.wait_for(service.answer(exchange), patience)
            assert decode(reply).request_id == message.request_id
    msgspec.json.encode([*station.findings, *(job.report for job in station.jobs)])


class _Upload:
    def __init__(self, data):
        self._data = data

    def is_eof(self):
        return True

    def at_eof(self):
        return not self._data

    async def readany(self):
        data, self._data = self._data, b""
        return data
