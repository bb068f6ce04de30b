"""The IEEE 1284 device id: the `KEY:value;` text by which hosts recognise a printer's model."""

import re

from firmware_sim.chassis import Chassis

# What devices in the field write in CMD. Any other format goes by its media type.
_COMMAND_SETS = {
    "image/pwg-raster": "PWGRaster",
    "image/urf": "URF",
    "image/jpeg": "JPEG",
    "image/png": "PNG",
    "image/tiff": "TIFF",
    "application/pdf": "PDF",
    "application/pclm": "PCLM",
    "application/postscript": "POSTSCRIPT",
    "application/vnd.hp-pcl": "PCL",
    "application/vnd.hp-pclxl": "PCLXL",
}
_SHORT_KEYS = {
    "MANUFACTURER": "MFG",
    "MODEL": "MDL",
    "COMMAND SET": "CMD",
    "CLASS": "CLS",
    "DESCRIPTION": "DES",
    "SERIALNUMBER": "SN",
    "SERN": "SN",
}


def device_id(chassis: Chassis) -> str:
    """The id of this device, unless its profile spells one out."""
    profile = chassis.profile
    if profile.usb.device_id:
        return profile.usb.device_id.replace("{serial}", chassis.serial_number)
    formats = profile.printer.formats if profile.printer else ()
    commands = [
        _COMMAND_SETS.get(media_type.lower(), media_type)
        for media_type in formats
        if media_type != "application/octet-stream"
    ]
    fields = {
        "MFG": _value(profile.device.make),
        "MDL": _value(profile.device.model),
        "CMD": ",".join(map(_value, commands)) or ("ESCL" if profile.scanner else "NONE"),
        "CLS": "PRINTER" if profile.printer else "IMAGE",
        "SN": chassis.serial_number,
    }
    return "".join(f"{key}:{value};" for key, value in fields.items())


def parse_device_id(text: str) -> dict[str, str]:
    """The fields under their short, upper-case keys. The first of a repeated key counts."""
    fields: dict[str, str] = {}
    for field in text.split(";"):
        key, colon, value = field.partition(":")
        key = key.strip().upper()
        if colon and key:
            fields.setdefault(_SHORT_KEYS.get(key, key), value.strip())
    return fields


def _value(text: str) -> str:
    """The syntax has no escapes, so its separators give way to spaces."""
    return " ".join(re.sub("[:;,]", " ", text).split())
