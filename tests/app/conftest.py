import pytest

from picard_lab.store.store import Store


@pytest.fixture
def store(home):
    return Store(home)
