import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# These multicast or start system daemons, so they exist only inside their rig (see `suites`).
collect_ignore = [
    folder
    for folder, rig in {
        "interop/network": "IN_PRINT_NET",
        "interop/usb": "IN_USB_VM",
        "interop/image": "IN_IMAGE_VM",
    }.items()
    if not os.environ.get(rig)
]

pytest.register_assert_rewrite("tests.support")
pytest_plugins = ["tests.support.caps", "tests.support.daemon"]
