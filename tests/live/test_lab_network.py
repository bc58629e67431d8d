"""What the lab builds around the controller: hosts, hubs, names, controllers and its socket."""

import json
import socket
from pathlib import Path

import topologies
from tests.live.harness import wait_until

EXAMPLES = Path(topologies.__file__).with_name("examples")


def test_tcp_works_between_hosts_whatever_the_nodes_are_called(start_lab):
    lab = start_lab(
        {
            "links": [["distribution-north", "s2"]] * 2,
            "hosts": {"a-rather-long-name": "distribution-north", "küche": "s2"},
        }
    )
    with lab.on_host("küche"):
        server = socket.create_server(("10.0.0.2", 5001))
    with lab.on_host("a-rather-long-name"):
        client = socket.create_connection(("10.0.0.2", 5001), timeout=10)
    data = bytes(range(256)) * 64  # several segments
    client.sendall(data)
    client.close()
    assert server.accept()[0].makefile("rb").read() == data


def test_bpdus_cross_a_hub(start_lab):
    lab = start_lab(EXAMPLES / "hub.yaml")
    lab.wait_for_roles({"s2:2": "designated", "s2:3": "backup", "s3:1": "root"})
    assert lab.pingall()


def test_each_controller_owns_its_bridges(start_lab):
    lab = start_lab(EXAMPLES / "two-controllers.yaml")
    assert [sorted(lab.state(n)["bridges"]) for n in (1, 2)] == [["s1", "s2"], ["s3", "s4"]]
    assert lab.pingall()


def test_the_labs_socket_tells_the_wiring_and_cuts_links(start_lab):
    lab = start_lab("triangle", defaults={"kind": "ovs-rstp"})

    def ask(request):
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(str(lab.folder / "lab.sock"))
            connection.sendall(json.dumps(request).encode() + b"\n")
            return json.load(connection.makefile())

    assert ask({"op": "cut", "end": "s2:1"}) == {"ok": True}
    wiring = ask({"op": "wiring"})
    assert wiring["links"][:2] == [
        {"ends": ["s1:1", "s2:1"], "up": False},
        {"ends": ["s1:2", "s3:1"], "up": True},
    ]
    assert (wiring["hosts"]["h1"], wiring["kinds"]["s3"]) == ({"at": "s1:3", "vlan": 1}, "ovs-rstp")
    for bad in {"op": "cut", "end": "s1:7"}, {"op": "cut", "end": 1}, {"op": "burn"}, [], None:
        assert list(ask(bad)) == ["error"]
    assert ask({"op": "restore", "end": "s1:1"}) == {"ok": True}
    wait_until(lambda: ask({"op": "wiring"})["links"][0]["up"])


def test_a_channel_can_be_dropped_and_the_controller_restarted(start_lab):
    lab = start_lab("triangle")

    def connected():
        return {name for name, bridge in lab.state()["bridges"].items() if bridge["connected"]}

    lab.drop_channel("s2")
    wait_until(lambda: connected() == {"s1", "s3"})
    assert lab.flows("s2")
    lab.restore_channel("s2")
    lab.drop_channel("s3", silently=True)
    lab.restart_controller()
    lab.controllers[1].wait_answering()
    wait_until(lambda: connected() == {"s1", "s2"})
    lab.restore_channel("s3")
    lab.wait_converged()
    assert lab.pingall()
