"""Dumps of real devices, a made-up one, and a printer that plays a dump back."""

import http.server
import threading
from contextlib import contextmanager

from emulator.clone.build import make_clone
from emulator.clone.dumps import read_dump, read_file
from emulator.ipp.codec import decode, encode
from emulator.ipp.message import GroupTag
from tests.support.ipp import Client
from tests.support.outside import run, sample

PRINTERS = [
    "brother-mfc-j5320dw.ipp",
    "canon-ts6000.ipp",
    "epson-xp-6000.ipp",
    "hp-laserjet-m605.ipp",
    "hp-officejet-pro-6830.ipp",
    "kyocera-ecosys-m2040dn.ipp",
    "xerox-b210.txt",
    "xerox-b235.ipp",
]
SCANNERS = [
    "brother-ds-940dw.xml",
    "brother-mfc-j497dw.xml",
    "canon-mf642c.xml",
    "canon-ts5300.xml",
    "hp-laserjet-m426fdn.xml",
    "hp-smart-tank-plus-570.xml",
    "kyocera-ecosys-m2040dn.xml",
    "xerox-b235.xml",
]
# Addresses, identity and live state.
OURS = {
    *("printer-uri-supported", "printer-icons", "printer-more-info", "printer-strings-uri"),
    *("printer-supply-info-uri", "printer-uuid", "device-uuid", "printer-dns-sd-name"),
    *("printer-state", "printer-state-reasons", "printer-state-message", "queued-job-count"),
    *("printer-up-time", "printer-current-time", "printer-alert", "printer-alert-description"),
    *("printer-state-change-time", "printer-state-change-date-time", "marker-message"),
    *("printer-config-change-time", "printer-config-change-date-time", "marker-levels"),
}

PRINTER = """\
ATTR uri printer-uri-supported "ipp://print7.example.org:631/ipp/port1"
ATTR keyword uri-security-supported none
ATTR keyword uri-authentication-supported none
ATTR enum operations-supported 2,4,5,6,8,9,10,11,0x4029
ATTR keyword ipp-versions-supported 1.1,2.0
ATTR charset charset-configured utf-8
ATTR charset charset-supported utf-8
ATTR language natural-language-configured en
ATTR language generated-natural-language-supported en
ATTR keyword compression-supported none
ATTR keyword pdl-override-supported attempted
ATTR boolean printer-is-accepting-jobs false
ATTR enum printer-state 5
ATTR keyword printer-state-reasons cover-open
ATTR octetString printer-alert "code=coverOpen"
ATTR integer printer-up-time 86400
ATTR integer queued-job-count 3
ATTR name printer-name "ACM3F9A21"
ATTR text printer-info "Acme Jet 900 [3F9A21] in Room 12b"
ATTR text printer-location "Room 12b"
ATTR uri printer-geo-location "geo:46.47,-80.99"
ATTR name printer-wifi-ssid "Upstairs"
ATTR uri printer-uuid "urn:uuid:1b2c3d4e-0000-1000-8000-a0b1c23f9a21"
ATTR uri printer-more-info "http://198.51.100.7/"
ATTR uri printer-fax-log-uri "http://198.51.100.7:8080/fax.log"
ATTR uri printer-driver-installer "https://www.example.com/drivers"
ATTR text printer-make-and-model "Acme Jet 900"
ATTR text printer-device-id "MFG:Acme;MDL:Jet 900;CMD:PCL,URF;SN:ZX81K442;"
ATTR text acme-note "unit ZX81K442 at print7, a0:b1:c2:3f:9a:21"
ATTR mimeMediaType document-format-default application/octet-stream
ATTR mimeMediaType document-format-supported application/octet-stream,image/pwg-raster,image/urf,
    application/vnd.hp-PCL,application/postscript,application/PCLm
ATTR boolean color-supported false
ATTR resolution pwg-raster-document-resolution-supported 100dpi
ATTR keyword pwg-raster-document-type-supported sgray_8,srgb_8
ATTR keyword pwg-raster-document-sheet-back flipped
ATTR keyword urf-supported V1.4,W8,RS150,DM3
ATTR resolution printer-resolution-supported 100dpi,1200x600dpi
ATTR keyword sides-supported one-sided,two-sided-long-edge
ATTR rangeOfInteger copies-supported 1-20
ATTR boolean page-ranges-supported false
ATTR keyword print-color-mode-supported monochrome,process-monochrome
ATTR keyword acme-gloss-default off
ATTR keyword acme-gloss-supported off,on
ATTR keyword media-default na_letter_8.5x11in
ATTR keyword media-supported iso-a4,na_letter_8.5x11in,custom_min_3x5in,custom_max_8.5x14in
ATTR keyword media-ready iso-a4,iso-a4
ATTR keyword media-source-supported auto,tray-1
ATTR keyword media-col-supported media-size,media-source,media-top-margin
ATTR integer media-top-margin-supported 300,1200
ATTR collection media-col-default {
    MEMBER collection media-size {
        MEMBER integer x-dimension 21590
        MEMBER integer y-dimension 27940
    }
}
ATTR octetString printer-input-tray "level=-2;name=auto","maxcapacity=60;level=7;status=9;name=A 1"
ATTR name marker-names "Waste","Black S/N:T0N3R99"
ATTR name marker-colors none,"#000000"
ATTR keyword marker-types waste-toner,toner
ATTR integer marker-levels 12,34
ATTR octetString printer-supply "type=toner;maxcapacity=2000;level=680;colorantname=black;"
"""


def _caps(height, resolutions):
    pairs = "".join(
        f"<scan:DiscreteResolution><scan:XResolution>{x}</scan:XResolution>"
        f"<scan:YResolution>{y}</scan:YResolution></scan:DiscreteResolution>"
        for x, y in resolutions
    )
    return f"""
      <scan:MinWidth>30</scan:MinWidth><scan:MaxWidth>2550</scan:MaxWidth>
      <scan:MinHeight>30</scan:MinHeight><scan:MaxHeight>{height}</scan:MaxHeight>
      <scan:SettingProfiles><scan:SettingProfile>
        <scan:ColorModes>
          <scan:ColorMode>BlackAndWhite1</scan:ColorMode><scan:ColorMode>Grayscale8</scan:ColorMode>
          <scan:ColorMode>RGB24</scan:ColorMode><scan:ColorMode>AutoColorDetection</scan:ColorMode>
        </scan:ColorModes>
        <scan:DocumentFormats>
          <pwg:DocumentFormat>image/jpeg</pwg:DocumentFormat>
          <pwg:DocumentFormat>image/png</pwg:DocumentFormat>
          <pwg:DocumentFormat>image/tiff</pwg:DocumentFormat>
          <pwg:DocumentFormat>application/octet-stream</pwg:DocumentFormat>
        </scan:DocumentFormats>
        <scan:SupportedResolutions>
          <scan:DiscreteResolutions>{pairs}</scan:DiscreteResolutions>
        </scan:SupportedResolutions>
      </scan:SettingProfile></scan:SettingProfiles>
    """


SCANNER = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<!-- served by acm3f9a21.local -->
<scan:ScannerCapabilities xmlns:scan="http://schemas.hp.com/imaging/escl/2011/05/03"
  xmlns:pwg="http://www.pwg.org/schemas/2010/12/sm" xmlns:acme="http://www.example.com/escl">
  <pwg:Version>2.5</pwg:Version>
  <pwg:MakeAndModel>Acme Jet 900</pwg:MakeAndModel>
  <pwg:SerialNumber>ZX81K442</pwg:SerialNumber>
  <scan:UUID>1b2c3d4e-0000-1000-8000-a0b1c23f9a21</scan:UUID>
  <scan:AdminURI>http://acm3f9a21.local./admin</scan:AdminURI>
  <acme:Lamp kind="led">wärm &amp; bright</acme:Lamp>
  <scan:Platen>
    <scan:PlatenInputCaps>{_caps(3508, [(100, 100), (200, 100), (200, 200)])}</scan:PlatenInputCaps>
  </scan:Platen>
  <scan:Adf>
    <scan:AdfSimplexInputCaps>{_caps(4200, [(100, 100), (150, 150)])}</scan:AdfSimplexInputCaps>
    <scan:AdfDuplexInputCaps>{_caps(3508, [(100, 100)])}</scan:AdfDuplexInputCaps>
    <scan:FeederCapacity>35</scan:FeederCapacity>
  </scan:Adf>
  <scan:SharpenSupport><scan:Min>0</scan:Min><scan:Max>3</scan:Max></scan:SharpenSupport>
</scan:ScannerCapabilities>
"""


def dump_path(name):
    return sample(f"devices/{'escl' if name.endswith('.xml') else 'ipp'}/{name}")


def clone_of(*dumps, **options):
    """Each is a dump's text or bytes, or a path."""

    def read(dump):
        if isinstance(dump, str | bytes):
            return read_dump(dump.encode() if isinstance(dump, str) else dump, "dump")
        return read_file(str(dump))

    return make_clone([read(dump) for dump in dumps], **options)


def write_clone(path, *dumps, **options):
    path.write_bytes(clone_of(*dumps, **options).toml().encode())
    return path


def answer(device, *requested):
    """A printer's attributes as they came, in their order."""
    client = Client(device)
    asked = list(requested) or ["all", "media-col-database"]
    message = client.message("Get-Printer-Attributes", requested_attributes=asked)
    return decode(client.http(encode(message)).body).group(GroupTag.PRINTER).attributes


@contextmanager
def stand_in(respond):
    """A server on loopback. `respond(path, body)` gives the status, the headers and the body."""

    class Handler(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_POST(self):
            asked = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, headers, body = respond(self.path, asked)
            self.send_response_only(status)
            for name, value in ({"Content-Length": len(body)} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        def do_GET(self):
            self.do_POST()

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def as_ipptool_saves(response, folder):
    """The listing and the attribute file that ipptool makes of a binary response, as bytes."""

    def respond(path, request):
        body = request[:2] + response[2:4] + request[4:8] + response[8:]
        return 200, {"Content-Type": "application/ipp"}, body

    file = folder / "saved.conf"
    with stand_in(respond) as authority:
        asking = (f"ipp://{authority}/ipp/print", "get-printer-attributes.test")
        listing = run("ipptool", "-tv", *asking, check=False, text=False).stdout
        run("ipptool", "--ippserver", file, *asking, check=False)
    return listing, file.read_bytes()
