import pytest

from tests.support.escl import scanners


@pytest.fixture
def start(caplog):
    with scanners(caplog) as start:
        yield start


@pytest.fixture
def client(start):
    return start()
