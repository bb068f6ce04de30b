"""The manual's page on TWAIN Direct is true."""

import json
import re
import shlex
from pathlib import Path

import pytest

from emulator.faults.registry import parse_fault
from emulator.twain.protocol import Code, Event, Method
from emulator.twain.task.attributes import ATTRIBUTES
from emulator.twain.task.verdicts import Outcome
from firmware_sim.profile import load_profile
from tests.support.twain import Client, load, noise

PAGE = (Path(__file__).parents[3] / "docs/twain-direct.md").read_text(encoding="utf-8")


def test_it_names_every_word():
    words = [*ATTRIBUTES, *Method, *Code, *Event, *Outcome]
    assert [word for word in words if f"`{word}`" not in PAGE] == []


def test_its_tasks_do_what_it_says(serve):
    plain, encrypted = map(json.loads, re.findall(r"```json\n(.*?)```", PAGE, re.S))
    daemon = serve("twain-reference")
    load(daemon, noise(30, 30))
    with Client(daemon.url) as client:
        front, _ = client.scan(plain)
        load(daemon, noise(30, 30))
        locked, _ = client.scan(encrypted)
    assert (front.image["pixelFormat"], front.image["resolution"]) == ("gray8", 300)
    assert (b"/Encrypt" in front.pdf, b"/Encrypt" in locked.pdf) == (False, True)


@pytest.mark.parametrize("flag", re.findall(r"`(--(?:set|fault) .+?)`", PAGE))
def test_its_flags_are_accepted(flag):
    name, value = shlex.split(flag)
    if name == "--fault":
        assert parse_fault(value).keyword() == value.partition(",")[0]
    else:
        assert load_profile("office-mfp", [value]) != load_profile("office-mfp")
