import pytest

from tests.cluster.group import Group


@pytest.fixture
def start_group(tmp_path):
    """`start_group(flag=value, ...)` starts an etcd. It ends with the test's namespaces."""
    return lambda **flags: Group(tmp_path, flags)


@pytest.fixture
def group(start_group):
    return start_group()
