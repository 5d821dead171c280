import pytest

from nodes import Cluster


@pytest.fixture
def cluster():
    with Cluster() as made:
        yield made
