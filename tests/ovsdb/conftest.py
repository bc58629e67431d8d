import pytest

from tests.ovsdb.bench import bench_in


@pytest.fixture
def bench(tmp_path, datapath):
    with bench_in(tmp_path) as made:
        yield made
