"""What `--usb-gadget` says when it cannot run. The gadget itself is tested in tests/interop/usb."""

import sys
from types import SimpleNamespace

import pytest

from emulator.frontends.usb import configfs
from emulator.frontends.usb.descriptors import describe
from emulator.frontends.usb.gadget import start_gadget
from firmware_sim.chassis import Chassis
from firmware_sim.errors import InklessError
from firmware_sim.profile import load_profile

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="gadgets are Linux's")


@pytest.mark.parametrize(
    ("user", "folders", "advice"),
    [
        (1000, [], "needs root; run it with sudo"),
        (0, [], "sudo modprobe dummy_hcd.*dtoverlay=dwc2"),
        (0, ["udc"], "sudo modprobe dummy_hcd"),
        (0, ["udc/one"], "sudo modprobe libcomposite"),
        (0, ["udc/one", "config"], "sudo mount -t configfs none"),
    ],
)
def test_what_is_missing_is_named_with_its_remedy(tmp_path, monkeypatch, user, folders, advice):
    monkeypatch.setattr(configfs.os, "geteuid", lambda: user)
    monkeypatch.setattr(configfs, "CONTROLLERS", tmp_path / "udc")
    monkeypatch.setattr(configfs, "GADGETS", tmp_path / "config/usb_gadget")
    for folder in folders:
        (tmp_path / folder).mkdir(parents=True)
    with pytest.raises(InklessError, match=advice):
        configfs.check_requirements()


async def test_alternate_settings_are_refused():
    chassis = Chassis(profile=load_profile("office-mfp", ["usb.raw=alternate"]))
    with pytest.raises(InklessError, match="use --usbip"):
        await start_gadget(SimpleNamespace(descriptors=describe(chassis)))
