"""`SpantreeController` in scripts of several styles, on the system's Python with only Mininet."""

import subprocess
from pathlib import Path
from textwrap import dedent

import pytest
import yaml

from tests.live.harness import BIN, wait_until
from topologies.lab import ovs
from topologies.lab.controllers import listens

CHECKOUT = Path(__file__).parents[2]

# Mininet would give the database just 1 s to answer, and else end the script.
PATIENT = """
from mininet.node import OVSSwitch
OVSSwitch.isSetup, OVSSwitch.OVSVersion = True, "2.17"
"""

PRELUDE = f"""{PATIENT}
import json, subprocess, sys, time
from functools import partial
from mininet.link import TCLink
from mininet.net import Mininet
from mininet.topo import Topo
sys.path.append({str(CHECKOUT)!r})
import topologies.custom
SpantreeController = partial(topologies.custom.SpantreeController, log="c0.log")

def spantree(*words):
    return subprocess.check_output([{str(BIN / "spantree")!r}, *words], text=True)

def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, bridges()
        time.sleep(0.05)

def bridges():
    return json.loads(spantree("show", "--json"))["bridges"]

def triangle(net, names=("s1", "s2", "s3"), direct=None, detour=None):
    a, b, c = (net.addSwitch(name) if name not in net else net[name] for name in names)
    net.addLink(a, b, bw=detour)
    net.addLink(a, c, bw=direct)
    net.addLink(b, c, bw=detour)
    for number, switch in enumerate((a, b, c), 1):
        net.addLink(net.addHost(f"h{{number}}"), switch)
"""


@pytest.fixture
def run_script(tmp_path, monkeypatch):
    monkeypatch.setenv("SPANTREE_VENV", str(BIN.parent))
    (tmp_path / "controller.py").write_text("raise SystemExit('this is the user\\'s own app')")

    def run(text, status=0):
        (tmp_path / "script.py").write_text(PRELUDE + dedent(text))
        result = subprocess.run(
            ["/usr/bin/python3", "script.py"], cwd=tmp_path, capture_output=True, text=True
        )
        assert result.returncode == status, result.stdout + result.stderr
        return result.stderr

    with ovs.private_daemons(Path("/run"), kernel=ovs.has_kernel_datapath()):
        yield run


def test_the_example_loses_no_ping(run_script):
    # It logs to /tmp/c0.log, which is the whole machine's.
    output = run_script(f"""
        import runpy
        topologies.custom.SpantreeController = SpantreeController
        runpy.run_path({str(CHECKOUT / "examples/mininet_script.py")!r})
    """)
    assert output.count("0% dropped (2/2 received)") == 2
    assert not listens(6653) and not ovs.vsctl("list-br")


def test_speeds_edges_and_the_users_file_last_through_reload_and_save(run_script, tmp_path):
    (tmp_path / "net.yaml").write_text("bridges: {s1: {priority: 4096}, s9: {}}")
    output = run_script("""
        net = Mininet(link=TCLink)
        net.addController("c0", controller=SpantreeController, network="net.yaml", port=6633)
        triangle(net, direct=1, detour=100)
        net.start()
        assert net.pingAll(timeout=2) == 0
        net["h1"].cmd("timeout 120 /usr/bin/python3 -m http.server 80 &>/dev/null &")
        fetch = "import socket; socket.create_connection(('10.0.0.1', 80), 5)"
        wait_until(lambda: net["h3"].pexec([sys.executable, "-c", fetch])[2] == 0)

        def check(root):
            s3 = bridges()["s3"]
            tree = s3["trees"]["0"]
            assert (tree["root"], tree["root_port"], tree["root_path_cost"]) == (root, 2, 400_000)
            assert [s3["ports"][port]["edge"] for port in "123"] == [False, False, True]

        check("4096.00:00:00:00:00:01")
        open("net.yaml", "w").write("bridges: {s1: {priority: 0}}")
        spantree("reload")
        wait_until(lambda: json.loads(spantree("show", "--json"))["converged"])
        check("0.00:00:00:00:00:01")
        spantree("shell", "s2", "stp priority 8192")
        spantree("shell", "s2", "save")
        net.stop()
    """)
    assert "the network names s9, but there is no such switch" in output
    saved = yaml.safe_load((tmp_path / "net.yaml").read_text())
    assert saved == {"bridges": {"s1": {"priority": 0}, "s2": {"priority": 8192}}}
    assert "s3:3: designated, discarding" not in (tmp_path / "c0.log").read_text()


def test_unfit_switches_started_one_by_one_and_a_controller_never_started(run_script):
    output = run_script("""
        net = Mininet(build=False)
        c0 = SpantreeController("c0", "127.0.0.1", 6633)
        spare = SpantreeController("spare")
        net.addSwitch("c1", protocols="OpenFlow10")
        net.addSwitch("a1", failMode="standalone", stp=True)
        net.addSwitch("e0", inband=True)
        triangle(net, ("c1", "a1", "e0"))
        net.build()
        for switch in net.switches:
            switch.start([c0, spare])
        assert net["a1"].vsctl("get-controller a1").split() == ["tcp:127.0.0.1:6633"]
        assert net.pingAll(timeout=2) == 0
        assert {name: view["dpid"] for name, view in bridges().items()} == dict(c1=1, a1=2, e0=3)
        assert "a1, c1, e0: fit for Spantree" in spantree("doctor")
        net.stop()
    """)
    assert "a1: datapath ID 0x2, since 0x1 is taken" in output
    assert "a1: fail mode secure, its own STP off" in output
    assert "c1: OpenFlow 1.3 added" in output


def test_a_topo_class_started_in_a_thread_beside_a_busy_port_and_restarted(run_script):
    run_script("""
        import socket, threading
        squatter = socket.create_server(("127.0.0.1", 6653))

        class Ring(Topo):
            def build(self):
                names = [self.addSwitch(f"s{n}", protocols="OpenFlow13") for n in (1, 2, 3, 4)]
                for n, name in enumerate(names):
                    self.addLink(name, names[n - 1])
                    self.addLink(name, self.addHost(f"h{n}"))

        net = Mininet(Ring(), controller=SpantreeController, build=False)
        thread = threading.Thread(target=net.start)
        thread.start()
        thread.join()
        assert net.pingAll(timeout=2) == 0
        c0 = net["c0"]
        c0.stop()
        c0.start()
        net.configLinkStatus("s1", "s2", "down")
        assert c0.wait_ready() and c0.port == 6654
        assert net.pingAll(timeout=2) == 0
        net.stop()
    """)


def test_a_tree_that_is_not_ready_in_time_is_not_called_ready(run_script, tmp_path):
    (tmp_path / "net.yaml").write_text("defaults: {mode: stp}")
    output = run_script("""
        net = Mininet()
        c0 = net.addController(controller=SpantreeController, network="net.yaml", timeout=0.5)
        triangle(net)
        net.start()
        assert not c0.wait_ready()
    """)
    assert "the tree is not ready after 0.5 s" in output
    wait_until(lambda: not listens(6653))  # though the script never stopped it


def test_bad_arguments_are_refused_with_their_cause(run_script, tmp_path):
    (tmp_path / "net.yaml").write_text("bridges:\n  s1: {priority: 100}")
    output = run_script(
        """
        for bad in {"network": "net.yaml"}, {"apps": "absent.py"}, {"port": "x"}:
            try:
                SpantreeController("c0", **bad)
            except Exception as error:
                print(error, file=sys.stderr)
        net = Mininet()
        net.addController(controller=SpantreeController, apps=["no_such_module"])
        triangle(net)
        net.start()
        """,
        status=1,
    )
    assert "net.yaml:2: bridges.s1.priority: '100' is not allowed" in output
    assert f"there is no app {tmp_path}/absent.py" in output
    assert "the port must be a number" in output
    assert "no_such_module" in output.partition("Spantree has stopped")[2]
