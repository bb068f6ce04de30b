"""Each shipped scanner does all that its ScannerCapabilities and its TXT record advertise."""

import itertools

import numpy as np
import pytest

from emulator.escl.capabilities import adverts
from firmware_sim.chassis import Chassis
from firmware_sim.profile import load_profile, shipped_profiles
from tests.support.escl import NAMESPACES, texts
from tests.support.scanning import JPEG_LOSS, assert_same, picture, seen_as

PROFILES = {name: load_profile(name) for name in shipped_profiles()}
SCANNERS = [name for name, p in PROFILES.items() if p.scanner and p.escl.enabled]
INPUTS = {
    "PlatenInputCaps": {"InputSource": "Platen"},
    "AdfSimplexInputCaps": {"InputSource": "Feeder"},
    "AdfDuplexInputCaps": {"InputSource": "Feeder", "Duplex": "true"},
}
MODES = {
    "BlackAndWhite1": "bw1",
    "Grayscale8": "gray8",
    "Grayscale16": "gray16",
    "RGB24": "rgb24",
    "RGB48": "rgb48",
}

pytestmark = pytest.mark.parametrize("name", SCANNERS)


def inputs(client):
    capabilities = client.xml("ScannerCapabilities")
    found = [(capabilities.find(f".//scan:{tag}", NAMESPACES), job) for tag, job in INPUTS.items()]
    offered = [(caps, job) for caps, job in found if caps is not None]
    assert offered
    return offered


def number(caps, name):
    return int(texts(caps, f"scan:{name}")[0])


def put(client, job, dpi):
    paper = [picture(seed, 144, 120, block=24) for seed in range(1 + ("Duplex" in job))]
    if job["InputSource"] == "Platen":
        client.lay(paper[0], dpi)
    else:
        client.load(*paper, dpi=dpi, duplex="Duplex" in job)
    return paper


def test_every_mode_in_every_format_and_every_resolution_from_every_input(start, name):
    client = start(profile=name)
    for caps, job in inputs(client):
        pairs = [
            *itertools.product(texts(caps, "scan:ColorMode"), texts(caps, "scan:DocumentFormatExt"))
        ]
        resolutions = list(map(int, texts(caps, "scan:XResolution")))
        assert len(pairs) >= len(resolutions)
        assert number(caps, "MaxOpticalXResolution") == max(resolutions)
        for (mode, media_type), dpi in zip(pairs, itertools.cycle(resolutions)):
            paper = put(client, job, dpi)
            found = client.scan(dpi=dpi, ColorMode=mode, DocumentFormatExt=media_type, **job)
            [image, *_] = client.device.job()["sheets"][0]["images"]
            stored = image["pixel_format"] if media_type == "image/jpeg" else MODES[mode]
            wanted = [seen_as(page, "bw1" if MODES[mode] == "bw1" else stored) for page in paper]
            assert_same(found, wanted, within=JPEG_LOSS * (image["compression"] == "jpeg"))


def test_the_widest_row_fits_at_the_highest_resolution_in_every_mode_and_format(start, name):
    client = start(profile=name)
    for caps, job in inputs(client)[-1:]:
        dpi, region = number(caps, "MaxOpticalXResolution"), (0, 0, number(caps, "MaxWidth"), 30)
        for mode in texts(caps, "scan:ColorMode"):
            for media_type in texts(caps, "scan:DocumentFormatExt"):
                put(client, job, dpi)
                client.documents(
                    dpi=dpi, region=region, ColorMode=mode, DocumentFormatExt=media_type, **job
                )
                [image, *_] = client.device.job()["sheets"][0]["images"]
                assert image["width_px"] == pytest.approx(region[2] * dpi / 300, abs=2)


def test_the_limits_of_the_area_are_true(start, name):
    client = start(profile=name)
    for caps, job in inputs(client):
        dpi = number(caps, "XResolution")
        least, most = (
            [number(caps, end + edge) for edge in ("Width", "Height")] for end in ("Min", "Max")
        )
        job = {**job, "dpi": dpi, "ColorMode": "Grayscale8"}
        paper = np.zeros((most[1] * dpi // 300, dpi), np.uint8)
        client.lay(paper, dpi) if job["InputSource"] == "Platen" else client.load(
            paper, paper, dpi=dpi
        )
        assert client.post(region=(0, 0, most[0] + 3, most[1]), **job).status == 409
        assert client.post(region=(0, 0, most[0], most[1] + 3), **job).status == 409
        assert client.post(region=(0, 0, least[0] - 3, least[1]), **job).status == 409
        page = client.scan(region=(0, 0, least[0], most[1]), **job)[0]
        assert page.shape == pytest.approx((most[1] * dpi / 300, least[0] * dpi / 300), abs=1)
        assert not page[:-1].any()


def test_every_intent_and_both_ends_of_every_range(start, name):
    client = start(profile=name)
    caps, job = inputs(client)[0]
    dpi = number(caps, "XResolution")
    for intent in texts(caps, "scan:Intent"):
        put(client, job, dpi)
        assert client.scan(dpi=None, DocumentFormatExt=None, Intent=intent, **job)[0].std() > 10
        assert client.findings() == []
    ranges = [e for e in client.xml("ScannerCapabilities") if e.tag.endswith("Support")]
    assert len(ranges) >= 3
    for support in ranges:
        setting = support.tag.partition("}")[2].removesuffix("Support")
        more = {
            "Threshold": {"ColorMode": "BlackAndWhite1"},
            "CompressionFactor": {"DocumentFormatExt": "image/jpeg"},
        }.get(setting, {})
        seen = {}
        for end in (None, "Min", "Normal", "Max"):
            put(client, job, dpi)
            value = end and number(support, end)
            seen[end] = client.scan(dpi=dpi, **job, **more, **{setting: value})[0].tobytes()
            assert client.findings() == []
        assert seen[None] == seen["Normal"]
        assert len(set(seen.values())) == 3, setting


def test_the_txt_record_agrees_with_the_capabilities(start, name):
    client = start(profile=name)
    capabilities = client.xml("ScannerCapabilities")
    offered = inputs(client)
    spaces = {"B": "binary", "G": "grayscale", "R": "color"}
    for advert in adverts(Chassis(profile=PROFILES[name]), "host.local", 80):
        txt = advert.txt
        assert [txt["ty"]] == texts(capabilities, "pwg:MakeAndModel")
        assert set(txt["pdl"].split(",")) == set(texts(capabilities, "scan:DocumentFormatExt"))
        modes = texts(capabilities, "scan:ColorMode")
        assert set(txt["cs"].split(",")) == {spaces[mode[0]] for mode in modes}
        sources = {"platen" if job["InputSource"] == "Platen" else "adf" for _, job in offered}
        assert set(txt["is"].split(",")) == sources
        assert (txt["duplex"] == "T") == any("Duplex" in job for _, job in offered)
