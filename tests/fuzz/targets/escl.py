"""eSCL: a ScanSettings document, read into the scanner's own settings."""

import functools

import msgspec

from emulator.escl.markup import NAMESPACES
from emulator.escl.settings import read_settings
from firmware_sim.findings import Refusal
from firmware_sim.profile import load_profile

_SETTINGS = """<?xml version="1.0" encoding="{encoding}"?>
<scan:ScanSettings xmlns:scan="{scan}" xmlns:pwg="{pwg}"><pwg:Version>2.6</pwg:Version>
<scan:Intent>Document</scan:Intent><pwg:ScanRegions><pwg:ScanRegion>
<pwg:ContentRegionUnits>escl:ThreeHundredthsOfInches</pwg:ContentRegionUnits>
<pwg:XOffset>0</pwg:XOffset><pwg:YOffset>10</pwg:YOffset>
<pwg:Width>2480</pwg:Width><pwg:Height>3000</pwg:Height></pwg:ScanRegion></pwg:ScanRegions>
<pwg:InputSource>Feeder</pwg:InputSource><scan:Duplex>true</scan:Duplex>
<scan:ColorMode>Grayscale8</scan:ColorMode><pwg:DocumentFormat>image/jpeg</pwg:DocumentFormat>
<scan:XResolution>300</scan:XResolution><scan:YResolution>300</scan:YResolution>
<scan:Brightness>1</scan:Brightness><scan:CompressionFactor>25</scan:CompressionFactor>
</scan:ScanSettings>"""

WORDS = b"-1 1e999 nan 99999999999999999999 Platen RGB48 BlackAndWhite1 application/pdf".split()
WORDS += [b"&#x85;", b"<![CDATA[", b"<!DOCTYPE x>", "²٣".encode(), b"shift_jis", b"idna"]
_profile = functools.cache(load_profile)


def seeds():
    return [
        _SETTINGS.format(encoding=name, **NAMESPACES).encode(name) for name in ("UTF-8", "UTF-16")
    ]


def check(data):
    try:
        findings = read_settings(data, _profile("everything"))[1]
    except Refusal as refusal:
        findings = [refusal.finding]
    msgspec.json.encode(findings)
