from tests.support.usb_host import LINE_PRINTER, assert_nothing_is_left, kernel_devices
from tests.support.usb_jobs import eventually


def test_a_killed_gadget_leaves_nothing_behind(serve):
    daemon = serve("mono-laser", "--usb-gadget", "--set", "usb.speed=full")
    eventually(LINE_PRINTER.exists)
    assert (kernel_devices()[0] / "speed").read_text() == "12\n"
    daemon.process.kill()
    daemon.process.wait()
    assert_nothing_is_left()
