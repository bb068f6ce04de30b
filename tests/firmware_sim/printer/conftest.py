import functools

import pytest

from tests.support.printing import Bench


@pytest.fixture
def make(tmp_path):
    return functools.partial(Bench, tmp_path)


@pytest.fixture
def bench(make):
    return make()
