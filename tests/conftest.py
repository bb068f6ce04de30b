import os
from pathlib import Path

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
_RIGS = {
    "interop/network": "IN_PRINT_NET",
    "interop/usb": "IN_USB_VM",
    "interop/image": "IN_IMAGE_VM",
}
collect_ignore = [folder for folder, rig in _RIGS.items() if not os.environ.get(rig)]

pytest.register_assert_rewrite("tests.support")
pytest_plugins = ["tests.support.caps", "tests.support.daemon"]


def pytest_runtest_setup(item):
    """pytest does not ignore a file that the command line names."""
    for folder in collect_ignore:
        if item.path.is_relative_to(Path(__file__).parent / folder):
            pytest.fail(f"tests/{folder} runs only in its rig; see tests/suites", pytrace=False)
