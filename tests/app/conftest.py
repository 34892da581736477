import pytest

from picard_lab.runs.store import Store


@pytest.fixture
def store(home):
    return Store(home)
