"""A whole controller beside a real etcd."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from controller.api import client
from controller.config import parse_network
from tests.cluster.group import b64
from tests.live.harness import BIN, spantree, wait_until
from topologies.lab.system import Daemon

pytestmark = pytest.mark.live


def test_a_file_that_takes_longer_to_read_than_the_lease_lasts_is_stored(group, tmp_path):
    file, log = tmp_path / "network.yaml", tmp_path / "controller.log"
    file.write_text("{}")
    command = [os.fspath(BIN / "spantree"), "controller", os.fspath(file)]
    Daemon(command, log, {"SPANTREE_ETCD": group.url})
    wait_until(lambda: "The page and the API" in log.read_text(), 60)
    wait_until(lambda: client.get("/api/status")["role"] == "active")

    file.unlink()
    os.mkfifo(file)  # holds the controller up as a large file does
    with ThreadPoolExecutor() as pool:
        reload = pool.submit(spantree, "reload")
        wait_until(lambda: "kvs" not in group.ask("kv/range", key=b64("/spantree/default/active")))
        file.write_text("bridges: {s1: {priority: 4096}}")
    assert "Reloaded" in reload.result().stdout, reload.result().stderr
    group.member().wait_for(parse_network({"bridges": {"s1": {"priority": 4096}}}))
    assert client.get("/api/status")["faults"] == []
