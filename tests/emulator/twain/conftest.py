import pytest

from tests.support.twain import Client


@pytest.fixture
def client(daemon):
    """Of the module's `daemon`, which starts from power-on."""
    daemon.reset()
    with Client(daemon.url) as client:
        yield client
