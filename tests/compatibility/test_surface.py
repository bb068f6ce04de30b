import pytest

from tests.compatibility import surface
from tests.manual.generate import all_rules


@pytest.fixture(scope="module")
def current():
    return surface.current(rule.code for rule in all_rules())


def test_nothing_public_has_gone(current):
    assert len(surface.recorded()) > 1000
    assert sorted(surface.recorded() - current) == []


def test_all_that_is_public_is_on_record(current):
    assert sorted(current - surface.recorded()) == [], "if it is meant to be public, run ./dev docs"
