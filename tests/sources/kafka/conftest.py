import pytest

from tests.sources.kafka.mock_cluster import MockCluster


@pytest.fixture(scope="package")
def cluster():
    cluster = MockCluster(brokers=2)
    yield cluster
    cluster.stop()
