"""TWAIN Direct: JSON beside the standard library's, a command's envelope, and its task."""

import contextlib
import functools
import json
import random

import msgspec

from emulator.twain import jsontext
from emulator.twain.protocol import Command, Failure
from emulator.twain.task.actions import evaluate
from emulator.twain.task.attributes import ATTRIBUTES
from firmware_sim.chassis import Chassis
from firmware_sim.profile import load_profile
from firmware_sim.scanner import Scanner
from tests.support.twain import FOREIGN, configure, envelope, pixels, simple, source, stream, task

_NAMES = [
    *ATTRIBUTES,
    *("exception", "vendor", "name", "comment", "value", "values", "actions", "streams"),
    *("fail", "ignore", "nextStream", "nextAction", "nextObject", "maximum", "minimum", "closest"),
    *("closestLessThan", "closestGreaterThan", "optical", "preview", "on", "off", "any", FOREIGN),
    *(
        "flatbed",
        "feeder",
        "feederRear",
        "bw1",
        "rgb48",
        "gray16",
        "group4",
        "jpeg",
        "autoVersion1",
    ),
    *("encryptionProfiles", "encryptionReport", "profile", "fixed", "long", "isoA4"),
]
_VALUES = [None, True, 0, -1, 1, 90, 0.5, 300, 10**6, 10**17, 1e308, 1e999, "", "\ud800", [], {}]
WORDS = [json.dumps(name).encode() for name in _NAMES] + [b"\\ud800", b"1e999", b"\xef\xbb\xbf"]


def seeds():
    both = source(
        "feeder", pixels("bw1", compression="group4"), pixels("rgb24", resolution=[1, 300])
    )
    area = {"cropping": "fixed", "width": 50_000, "height": 50_000, "offsetX": 0, "offsetY": 10}
    tasks = [
        simple(**area),
        *(simple(**{name: 1}) for name in ATTRIBUTES if name != "exception"),
        task(configure(stream(both, vendor=FOREIGN), stream(both), stream(source("flatbed")))),
        task({"action": "encryptionProfiles", "encryptionProfiles": [{"profile": "x"}]}),
        task({"action": "encryptionReport"}),
    ]
    commands = [envelope("sendTask", FOREIGN, sessionId=FOREIGN, task=each) for each in tasks]
    return [*map(jsontext.dump, commands), json.dumps(commands[0], indent=1).encode("utf-16")]


def mutate(data, seed, mutate_bytes):
    dice = random.Random(seed)
    try:
        value = jsontext.parse(data).value
    except jsontext.InvalidJson:
        return mutate_bytes(data)
    places = list(_places(value))
    if not places or dice.random() < 0.3:
        return mutate_bytes(data)
    holder, key = dice.choice(places[-dice.choice((3, 10, 1000)) :])
    new = dice.choice(dice.choice((_NAMES, _VALUES)))
    if (kind := dice.random()) < 0.6:
        holder[key] = new
    elif kind < 0.7:
        del holder[key]
    elif isinstance(holder, list):
        holder.append(holder[key])
    else:
        holder[dice.choice(_NAMES)] = new
    return jsontext.dump(value).replace(b"Infinity", b"1e999")


def check(data):
    try:
        value = jsontext.parse(data).value
    except jsontext.InvalidJson:
        return
    theirs = json.loads(data, parse_int=lambda text: int(text) if len(text) <= 18 else float(text))
    assert value == theirs
    findings = []
    with contextlib.suppress(Failure):
        Command.parse(data, findings.append).check_envelope()
    tasks = [holder[key] for holder, key in _places(value) if key == "task"]
    for each in [each for each in tasks if isinstance(each, dict)][:1]:
        for scanner, profile in _scanners():
            evaluation = evaluate(each, scanner, profile)
            jsontext.parse(jsontext.dump(evaluation.reply))
            msgspec.json.encode([evaluation.findings, evaluation.decisions])
    msgspec.json.encode(findings)


def _places(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _places(value[key])


@functools.cache
def _scanners():
    profiles = map(load_profile, ("everything", "tiny-scanner"))
    return [(Scanner(Chassis(profile=profile)), profile.twain) for profile in profiles]
