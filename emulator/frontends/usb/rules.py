"""Findings about a USB host's traffic, and about a device that `inkless usb probe` has examined."""

from firmware_sim.findings import Rule, Severity

_HTTP = "RFC 9112"
_LEGACY = "PWG 5102.4 §3.2.4"
_IPP_USB = "IPP-USB, as ipp-usb reads it"

BAD_FRAMING = Rule(
    "usb.bad-framing",
    Severity.ERROR,
    _HTTP,
    "Bytes on a 7/1/4 interface are no HTTP request, or do not say where they end.",
    "Send HTTP/1.1 with Content-Length or chunked coding. Raw print data belongs on 7/1/2.",
)
REQUEST_STALLED = Rule(
    "usb.request-stalled",
    Severity.ERROR,
    _HTTP,
    "A request on a 7/1/4 interface stopped before its end, and was given up.",
    "Send all that was announced. To abandon a request, send SOFT_RESET.",
)
REPLY_CUT_SHORT = Rule(
    "usb.reply-cut-short",
    Severity.NOTE,
    "Inkless: USB",
    "A reply broke off where a network connection would have closed. A pipe cannot close, so a "
    "chunked reply ends in an invalid chunk, and a sized one is filled up with zeros.",
    "The job's report has the cause.",
)
BAD_USBIP = Rule(
    "usb.bad-usbip",
    Severity.ERROR,
    "Inkless: USB",
    "A USB/IP client sent a malformed or oversized command, so its connection was closed.",
    "Attach the device again.",
)
UNPLUGGED = Rule(
    "usb.unplugged",
    Severity.WARNING,
    "Inkless: USB",
    "The device was unplugged or detached while the job still needed its host.",
    "Plug it in and send the job again.",
)
RAW_INTERRUPTED = Rule(
    "usb.raw-interrupted",
    Severity.ERROR,
    _LEGACY,
    "A document on the 7/1/2 interface stopped before its end.",
    "Send each page in full, and do not reset the interface before the last one.",
)
RAW_RESUMED = Rule(
    "usb.raw-resumed",
    Severity.WARNING,
    _LEGACY,
    "Pages came on the 7/1/2 interface after a pause had ended their document, so they were "
    "printed as a job of their own.",
    "Begin each document with RaS2. For a slow sender, raise usb.raw_quiet_s.",
)

TOO_FEW_INTERFACES = Rule(
    "usb.too-few-interfaces",
    Severity.ERROR,
    _IPP_USB,
    "The device has fewer than two usable IPP-USB interfaces.",
    "ipp-usb ignores such a device. Each interface needs one bulk endpoint each way.",
)
MISSING_STRING = Rule(
    "usb.missing-string",
    Severity.WARNING,
    _IPP_USB,
    "The device does not give its manufacturer, product or serial number.",
    "Recent versions of ipp-usb need all three to tell devices apart.",
)
NO_DEVICE_INFO = Rule(
    "usb.no-device-info",
    Severity.NOTE,
    _IPP_USB,
    "The device has no usable Device Info descriptor (0x21).",
    "ipp-usb then tries printing, scanning and fax in turn. No FunctionFS gadget can have one.",
)
WRONG_CAPABILITY = Rule(
    "usb.wrong-capability",
    Severity.WARNING,
    _IPP_USB,
    "The Device Info descriptor and the services that answer disagree.",
    "If the device is still warming up, probe it again.",
)
BAD_DEVICE_ID = Rule(
    "usb.bad-device-id",
    Severity.WARNING,
    "USB printer class: GET_DEVICE_ID",
    "The IEEE 1284 id is missing, has a wrong length, or lacks MFG, MDL or CMD.",
    "Hosts choose a driver by these fields.",
)
DEVICE_ID_DIFFERS = Rule(
    "usb.device-id-differs",
    Severity.NOTE,
    "USB printer class: GET_DEVICE_ID",
    "The make or model in the USB device id is not that in printer-device-id.",
    "A host may take the device for two.",
)
STRAY_BYTES = Rule(
    "usb.stray-bytes",
    Severity.WARNING,
    _HTTP,
    "Other bytes came ahead of a reply's status line.",
    "They were skipped. They may be left over from a program that used the interface before.",
)
MISSING_ZERO_LENGTH_PACKET = Rule(
    "usb.missing-zero-length-packet",
    Severity.WARNING,
    _IPP_USB,
    "A reply ended on a packet boundary, and no zero-length packet followed.",
    "The host's read then lasts until its time-out.",
)
BAD_REPLY = Rule(
    "usb.bad-reply",
    Severity.ERROR,
    _HTTP,
    "A request over a 7/1/4 interface got no reply in time, or one that cannot be read.",
    "Wake or replug the device, or allow more time with --timeout.",
)
NO_SERVICE = Rule(
    "usb.no-service",
    Severity.ERROR,
    _IPP_USB,
    "The device has IPP-USB interfaces, but neither IPP nor eSCL answers on them.",
    "Such a device needs a classic driver, and ipp-usb must be told to leave it alone.",
)
