from functools import partial

import pytest

from tests.support.scanning import Desk


@pytest.fixture
def desk(tmp_path):
    """`desk(*settings, profile="everything")`."""
    return partial(Desk, tmp_path)
